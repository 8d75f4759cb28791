"""A bill run over the whole book, in batches that any number of processes can share."""

import sys
from collections.abc import Callable, Hashable, Iterator
from datetime import date
from functools import lru_cache

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from billing.invoicing.models import (
    BillRun,
    DryRunResult,
    InstalmentPlan,
    Invoice,
    LedgerEntry,
    OpenItem,
    RunBatch,
)
from billing.invoicing.operations import Billed, bill_contracts, preview
from common.framework.bulk import chunks, refresh_statistics
from common.money import total
from contracts.agreements.models import Contract
from contracts.sharing.allocating import allocate_pending
from contracts.tariffs.facts import Catalogue, catalogue_version
from contracts.users.models import User


@transaction.atomic
def plan_run(*, on: date, dry_run: bool = False, by: User | None = None) -> BillRun:
    allocate_pending(until=on)
    run = BillRun.objects.create(day=on, dry_run=dry_run, started_by=by)
    RunBatch.objects.bulk_create(
        RunBatch(run=run, first_contract_id=ids[0], last_contract_id=ids[-1], size=len(ids))
        for ids in chunks(_open_contract_ids(), settings.BILLING_BATCH_SIZE)
    )
    finish_if_done(run)
    return run


def work_on(batch_id: int, *, wait: bool = False) -> None:
    """Does nothing if the batch is done. If another process has it, returns at once unless told to `wait`."""
    with transaction.atomic():
        batches = RunBatch.objects.select_for_update(skip_locked=not wait, of=["self"]).select_related("run")
        batch = batches.filter(pk=batch_id, done=False).first()
        if batch is None:
            return
        run = batch.run
        ids = _open_contract_ids(batch.first_contract_id, batch.last_contract_id)
        catalogue = _catalogue(run.pk, run.started_at, catalogue_version())
        if run.dry_run:
            billed = preview(ids, on=run.day, catalogue=catalogue)
            DryRunResult.objects.bulk_create(_results(run, billed))
        else:
            billed = bill_contracts(ids, on=run.day, run=run, catalogue=catalogue)
        batch.done = True
        batch.issued = len(billed.drafts)
        batch.held = sum(outcome.hold is not None for outcome in billed.outcomes)
        batch.instalments = len(billed.requests.entries)
        batch.gross = total(draft.invoice.gross for draft in billed.drafts)
        batch.save()
    refresh_statistics(Invoice, LedgerEntry, OpenItem, InstalmentPlan)
    finish_if_done(run)


def complete(run: BillRun, *, after_batch: Callable[[], None] = lambda: None) -> None:
    """Works on the run beside any workers, and returns when it is finished."""
    for wait in (False, True):
        for batch_id in open_batches(run):
            work_on(batch_id, wait=wait)
            after_batch()
    finish_if_done(run)
    run.refresh_from_db()


def open_batches(run: BillRun) -> list[int]:
    return list(run.batches.filter(done=False).order_by("pk").values_list("pk", flat=True))


def finish_if_done(run: BillRun) -> None:
    if not run.batches.filter(done=False).exists():
        BillRun.objects.filter(pk=run.pk, finished_at=None).update(finished_at=timezone.now())


@lru_cache(maxsize=1)
def _catalogue(*unchanged: Hashable) -> Catalogue:
    """One for all batches of a run, so that prices are worked out once; a new one after any change."""
    return Catalogue()


def _open_contract_ids(first: int = 0, last: int = sys.maxsize) -> list[int]:
    """Those not billed to their end. Two plain queries: as one, it may read all invoices for each batch."""
    ends = dict(Contract.objects.filter(pk__range=(first, last)).order_by("pk").values_list("pk", "end"))
    closing = Invoice.objects.standing().filter(last_day__gte=F("contract__end"))
    closing = closing.filter(contract__gte=first, contract__lte=last)
    closed = set(closing.values_list("contract", flat=True)) if any(ends.values()) else set()
    return [pk for pk in ends if pk not in closed]


def _results(run: BillRun, billed: Billed) -> Iterator[DryRunResult]:
    for outcome in billed.outcomes:
        row = outcome.account.row
        for invoice in (draft.invoice for draft in outcome.drafts):
            shown = {
                name: getattr(invoice, name) for name in ("first_day", "last_day", "kwh", "gross", "payable")
            }
            yield DryRunResult(run=run, contract=row, of_forecast=_of_forecast(invoice, row), **shown)
        if hold := outcome.hold:
            first_day = outcome.account.facts.open_from
            yield DryRunResult(
                run=run,
                contract=row,
                first_day=first_day,
                reason=hold.reason.value,
                detail=hold.detail.as_json(),
            )


def _of_forecast(invoice: Invoice, contract: Contract) -> int | None:
    expected = contract.annual_kwh * invoice.period.days / 365
    return min(int(100 * invoice.kwh / expected), 10**6) if expected and invoice.kwh >= 0 else None
