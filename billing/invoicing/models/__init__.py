from billing.invoicing.models.collection import Handover
from billing.invoicing.models.instalments import InstalmentPlan
from billing.invoicing.models.invoices import Invoice, InvoiceFlag, InvoiceLine, NumberRange, Replacement
from billing.invoicing.models.ledger import ClosedDay, LedgerEntry, OpenItem, Settlement
from billing.invoicing.models.operator import OperatorInvoice, OperatorLine
from billing.invoicing.models.runs import BillRun, DryRunResult, Hold, InterimRequest, Release, RunBatch

__all__ = [
    "BillRun",
    "ClosedDay",
    "DryRunResult",
    "Handover",
    "Hold",
    "InstalmentPlan",
    "InterimRequest",
    "Invoice",
    "InvoiceFlag",
    "InvoiceLine",
    "LedgerEntry",
    "NumberRange",
    "OpenItem",
    "OperatorInvoice",
    "OperatorLine",
    "Release",
    "Replacement",
    "RunBatch",
    "Settlement",
]
