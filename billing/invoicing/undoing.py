"""Takes back billing itself: an interim invoice, a release, invoices, a whole run. Invoices are cancelled."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.invoicing import corrections, endings, flags, ledger
from billing.invoicing.models import InterimRequest, Invoice, LedgerEntry, Release, RunBatch
from billing.invoicing.operations import note_hold
from common.framework.revocable import TAKEN_BACK
from common.messages import RefusedError, message
from contracts.agreements.models import Contract

_DONE_ALREADY = message("This was taken back already")


@transaction.atomic
def take_back_interim(request: InterimRequest, *, on: date, reason: str = "") -> list[Invoice]:
    """Its days return to the open period, or to the invoice that has closed that since."""
    return _withdraw(request, Q(last_day=request.last_day), on=on, reason=reason)


@transaction.atomic
def take_back_release(release: Release, *, on: date, reason: str = "") -> list[Invoice]:
    """The period is held again, unless its kWh have become plausible."""
    return _withdraw(release, Q(first_day=release.first_day), on=on, reason=reason)


def _withdraw(row: InterimRequest | Release, its_invoice: Q, *, on: date, reason: str) -> list[Invoice]:
    contract = row.contract
    ledger.lock_contracts([contract.pk])
    if not type(row).objects.filter(pk=row.pk).update(taken_back_on=on):
        raise RefusedError(_DONE_ALREADY)
    issued = []
    if invoice := Invoice.objects.standing().filter(its_invoice, contract=contract).first():
        flags.flag(Q(pk=invoice.pk), TAKEN_BACK)
        issued = corrections.correct(contract, on=on, since=invoice.first_day, reason=reason)
    note_hold(contract, on=on)
    return issued


@transaction.atomic
def take_back_invoices(
    contract: Contract, invoice_ids: Collection[int], *, on: date, reason: str = ""
) -> list[Invoice]:
    """Cancels a contract's latest invoices. Their days are open again, for the next run to bill."""
    ledger.lock_contracts([contract.pk])
    standing = Invoice.objects.standing().filter(contract=contract).order_by("first_day")
    if not (first := standing.filter(pk__in=invoice_ids).first()):
        raise RefusedError(_DONE_ALREADY)
    if later := standing.filter(first_day__gt=first.first_day).exclude(pk__in=invoice_ids).last():
        raise RefusedError(
            message("Invoice %(invoice)s came later; take it back first", invoice=later.number)
        )
    return corrections.correct(contract, on=on, since=first.first_day, reason=reason, only_cancel=True)


def invoices_to_take_back(run_id: int) -> QuerySet[Invoice]:
    """Those of a run that stand, and that no later invoice builds on."""
    standing = Invoice.objects.standing()
    later = standing.filter(contract=OuterRef("contract"), first_day__gt=OuterRef("first_day"))
    return standing.filter(run=run_id).exclude(Exists(later.exclude(run=run_id)))


def instalments_to_take_back(batch: RunBatch) -> QuerySet[LedgerEntry]:
    """Those for an earlier month, which no run of the day would have asked for. A deducted one stays."""
    deducting = Invoice.objects.standing().filter(
        contract=OuterRef("contract"), last_day__gte=OuterRef("towards")
    )
    requested = LedgerEntry.objects.filter(pk__in=batch.back_dated_instalments, reversal=None)
    return requested.exclude(Exists(deducting))


def take_back_batch(batch_id: int, *, on: date, reason: str = "") -> None:
    """Safe to repeat. An invoice whose money is with the bank stays, to be taken back later."""
    batch = RunBatch.objects.get(pk=batch_id)
    own = invoices_to_take_back(batch.run_id).filter(
        contract__gte=batch.first_contract_id, contract__lte=batch.last_contract_id
    )
    for contract in Contract.objects.filter(pk__in=own.values("contract")).order_by("pk"):
        with suppress(RefusedError):
            ids = list(own.filter(contract=contract).values_list("pk", flat=True))
            take_back_invoices(contract, ids, on=on, reason=reason)
    with transaction.atomic():
        ledger.lock_contracts(set(instalments_to_take_back(batch).values_list("contract", flat=True)))
        endings.take_back_instalments(instalments_to_take_back(batch), on=on)
