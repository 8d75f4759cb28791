from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from celery import shared_task
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from billing.invoicing import corrections, run_outlook, runs, undoing
from billing.invoicing.models import BillRun
from common.framework.bulk import chunks
from common.messages import RefusedError
from contracts.agreements.models import Contract
from contracts.users.models import User

STALLED_AFTER = timedelta(minutes=15)
CORRECTIONS_PER_TASK = 50


def start_run(
    *,
    on: date,
    dry_run: bool = False,
    by: User | None = None,
    today: date | None = None,
    confirms: BillRun | None = None,
) -> BillRun:
    """Plans a run and hands its batches to the workers. Without a broker they are done before it returns."""
    if today and not dry_run:
        run_outlook.refuse_ahead_of_time(on, today=today)
    run = runs.plan_run(on=on, dry_run=dry_run, by=by, today=today, confirms=confirms)
    dispatch(run)
    return run


def dispatch(run: BillRun) -> None:
    for batch_id in runs.open_batches(run):
        bill_batch.delay(batch_id)
    runs.finish_if_done(run)


@shared_task(
    name="zaehlwerk.billing.tasks.bill_batch",
    autoretry_for=(OperationalError, InterfaceError),
    retry_backoff=True,
    max_retries=5,
)
def bill_batch(batch_id: int) -> None:
    runs.work_on(batch_id)


@shared_task(name="zaehlwerk.billing.tasks.bill_today")
def bill_today() -> None:
    start_run(on=timezone.localdate())


@shared_task(name="zaehlwerk.billing.tasks.resume_runs")
def resume_runs() -> None:
    """Hands out again what a crash or an emptied broker left undone."""
    for run in BillRun.objects.filter(finished_at=None, started_at__lt=timezone.now() - STALLED_AFTER):
        dispatch(run)


@shared_task(name="zaehlwerk.billing.tasks.review_flags")
def review_flags() -> None:
    """Leaves for the clerks only the flagged invoices that would come out differently."""
    flagged = corrections.open_flags().values_list("invoice__contract", flat=True).distinct()
    for contract_ids in chunks(sorted(flagged), settings.BILLING_BATCH_SIZE):
        review_flags_of.delay(contract_ids)


@shared_task(name="zaehlwerk.billing.tasks.review_flags_of")
def review_flags_of(contract_ids: list[int]) -> None:
    corrections.clear_harmless_flags(contract_ids, on=timezone.localdate())


def start_correcting(contract_ids: Iterable[int], *, on: date) -> None:
    for some in chunks(contract_ids, CORRECTIONS_PER_TASK):
        correct_contracts.delay(some, on.isoformat())


@shared_task(name="zaehlwerk.billing.tasks.correct_contracts")
def correct_contracts(contract_ids: list[int], on: str) -> None:
    for contract in Contract.including_void.filter(pk__in=contract_ids):
        with suppress(RefusedError):  # its flags stay, and its page tells the clerk why
            corrections.correct(contract, on=date.fromisoformat(on))


def start_taking_back(run: BillRun, *, on: date, reason: str = "") -> None:
    BillRun.objects.filter(pk=run.pk, taken_back_on=None).update(taken_back_on=on)
    for batch_id in run.batches.order_by("pk").values_list("pk", flat=True):
        take_back_batch.delay(batch_id, on.isoformat(), reason)


@shared_task(name="zaehlwerk.billing.tasks.take_back_batch")
def take_back_batch(batch_id: int, on: str, reason: str) -> None:
    undoing.take_back_batch(batch_id, on=date.fromisoformat(on), reason=reason)
