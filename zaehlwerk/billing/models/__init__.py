from zaehlwerk.billing.models.instalments import InstalmentPlan
from zaehlwerk.billing.models.invoices import Invoice, InvoiceFlag, InvoiceLine, NumberRange
from zaehlwerk.billing.models.ledger import LedgerEntry, OpenItem, Settlement
from zaehlwerk.billing.models.operator import OperatorInvoice, OperatorLine
from zaehlwerk.billing.models.runs import BillRun, DryRunResult, Hold, InterimRequest, Release, RunBatch

__all__ = [
    "BillRun",
    "DryRunResult",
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
    "RunBatch",
    "Settlement",
]
