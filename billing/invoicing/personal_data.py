"""Invoices and the ledger are never changed, so they stay with the recipient that they name."""

from collections.abc import Iterator
from datetime import date

from billing.invoicing import models, write_offs
from billing.invoicing.models import Invoice, OpenItem
from common.framework.personal_data import (
    Obstacle,
    Person,
    Stage,
    delete,
    holds,
    holds_nothing,
    obstacle,
    of_contract,
)
from common.messages import message
from contracts.agreements.models import Contract

holds(Invoice, of_contract())
holds(models.InvoiceLine, of_contract("invoice__contract"))
holds(models.Replacement, of_contract("old__contract"))
holds(models.InvoiceFlag, of_contract("invoice__contract"))
holds(models.LedgerEntry, of_contract())
holds(models.Settlement, of_contract("debit__contract"))
holds(OpenItem, of_contract())
holds(models.Handover, of_contract())
holds(models.InstalmentPlan, of_contract())
holds(models.OperatorInvoice, of_contract())
holds(models.OperatorLine, of_contract("invoice__contract"))
holds(models.Hold, of_contract())
holds(models.Release, of_contract())
holds(models.InterimRequest, of_contract())
holds(models.DryRunResult, of_contract(), Stage.VALUES, delete)
holds_nothing(models.ClosedDay, models.NumberRange, models.BillRun, models.RunBatch)


@obstacle
def _unsettled(person: Person, on: date) -> Iterator[Obstacle]:
    for contract in Contract.including_void.filter(pk__in=person.contract_ids):
        number, invoices = contract.number, Invoice.objects.standing().filter(contract=contract)
        closing = invoices.filter(last_day=contract.end or date.max)
        is_billed = contract.billed_until == contract.period.last or closing.exists()
        if not contract.void and (contract.period.last >= on or not is_billed):
            yield Obstacle(message("Contract %(contract)s has no final invoice yet", contract=number))
        if OpenItem.objects.filter(contract=contract).exists():
            yield Obstacle(message("Contract %(contract)s still has open items", contract=number))
        collected = contract.handovers.running()
        if write_offs.standing([contract.pk]).filter(written_off__handovers__in=collected).exists():
            yield Obstacle(message("An agency still collects for contract %(contract)s", contract=number))
        if invoices.filter(flags__kind=models.InvoiceFlag.Kind.CHANGED, flags__cleared_at=None).exists():
            yield Obstacle(message("Contract %(contract)s has an invoice to be corrected", contract=number))
