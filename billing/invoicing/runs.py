"""A bill run over the whole book, in batches that any number of processes can share."""

import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from billing.invoicing.drafting import Outcome
from billing.invoicing.ledger import lock_contracts
from billing.invoicing.models import (
    BillRun,
    DryRunResult,
    InstalmentPlan,
    Invoice,
    LedgerEntry,
    OpenItem,
    RunBatch,
)
from billing.invoicing.odd_prices import odd_price
from billing.invoicing.operations import bill_contracts, preview
from common.framework.bulk import chunks, refresh_statistics
from common.money import total
from common.periods import month_start
from contracts.agreements.models import Contract
from contracts.sharing.allocating import allocate_pending
from contracts.tariffs.facts import Catalogue, catalogue_version
from contracts.users.models import User

_SHOWN = ("first_day", "last_day", "kwh", "gross", "payable")


@transaction.atomic
def plan_run(
    *,
    on: date,
    dry_run: bool = False,
    by: User | None = None,
    today: date | None = None,
    confirms: BillRun | None = None,
) -> BillRun:
    """If it is dated before `today`, its instalments fall due as if they were requested today."""
    allocate_pending(until=on)
    made_on = today if today and on < today and not dry_run else None
    run = BillRun.objects.create(day=on, dry_run=dry_run, started_by=by, made_on=made_on, confirms=confirms)
    RunBatch.objects.bulk_create(
        RunBatch(run=run, first_contract_id=ids[0], last_contract_id=ids[-1], size=len(ids))
        for ids in chunks(open_contract_ids(), settings.BILLING_BATCH_SIZE)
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
        ids = open_contract_ids(batch.first_contract_id, batch.last_contract_id)
        if not run.dry_run:
            lock_contracts(ids)  # first, since whoever changes a price holds them until that is stored
        catalogue = _catalogue(run.pk, run.started_at, catalogue_version())
        if run.dry_run:
            billed = preview(ids, on=run.day, catalogue=catalogue)
            DryRunResult.objects.bulk_create(results_of(billed.outcomes, catalogue, run=run))
        else:
            differs = _differs_from(run.confirms_id, ids) if run.confirms_id else None
            billed = bill_contracts(ids, on=run.day, run=run, catalogue=catalogue, leaving_out=differs)
            DryRunResult.objects.bulk_create(results_of(billed.left, catalogue, run=run))
        if run.made_on and run.day < month_start(run.made_on):
            batch.back_dated_instalments = [entry.pk for entry in billed.requests.entries]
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


def open_contract_ids(first: int = 0, last: int = sys.maxsize) -> list[int]:
    """Those not billed to their end. Two plain queries: as one, it may read all invoices for each batch."""
    ends = dict(Contract.objects.filter(pk__range=(first, last)).order_by("pk").values_list("pk", "end"))
    closing = Invoice.objects.standing().filter(last_day__gte=F("contract__end"))
    closing = closing.filter(contract__gte=first, contract__lte=last)
    closed = set(closing.values_list("contract", flat=True)) if any(ends.values()) else set()
    return [pk for pk in ends if pk not in closed]


def _differs_from(run_id: int, contract_ids: Sequence[int]) -> Callable[[Outcome], bool]:
    """Whether a contract would get other invoices than that run's results show. Getting none is no harm."""
    shown = defaultdict(list)
    results = DryRunResult.objects.filter(run=run_id, contract__in=contract_ids, reason="")
    for contract_id, *figures in results.order_by("first_day").values_list("contract", *_SHOWN):
        shown[contract_id].append(figures)

    def differs(outcome: Outcome) -> bool:
        drafted = [[getattr(draft.invoice, name) for name in _SHOWN] for draft in outcome.drafts]
        return any(figures not in shown[outcome.account.row.pk] for figures in drafted)

    return differs


def results_of(
    outcomes: Iterable[Outcome], catalogue: Catalogue, *, run: BillRun | None = None
) -> Iterator[DryRunResult]:
    """Unsaved."""
    for outcome in outcomes:
        row = outcome.account.row
        for draft in outcome.drafts:
            odd = odd_price(draft.bill, catalogue)
            yield DryRunResult(
                run=run,
                contract=row,
                of_forecast=_of_forecast(draft.invoice, row),
                odd_price=odd and odd.as_json(),
                **{name: getattr(draft.invoice, name) for name in _SHOWN},
            )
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
