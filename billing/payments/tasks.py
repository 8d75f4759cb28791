import logging
from functools import partial
from pathlib import Path

from celery import shared_task
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from billing.payments import dunning, files, mandates, ordering, plans
from billing.payments.models import PaymentFile

logger = logging.getLogger(__name__)

_task = partial(
    shared_task, autoretry_for=(OperationalError, InterfaceError), retry_backoff=True, max_retries=5
)


@_task(name="zaehlwerk.payments.tasks.collect_due")
def collect_due() -> None:
    today = timezone.localdate()
    for day in ordering.usual_days(today):
        _hand_over(PaymentFile.Kind.DEBIT, ordering.collect(due_by=day, today=today))


@_task(name="zaehlwerk.payments.tasks.pay_out_due")
def pay_out_due() -> None:
    today = timezone.localdate()
    _hand_over(PaymentFile.Kind.TRANSFER, ordering.pay_out(due_by=ordering.usual_day(today), today=today))


@_task(name="zaehlwerk.payments.tasks.dun")
def dun() -> None:
    today = timezone.localdate()
    plans.review(on=today)
    dunning.run(on=today)


@_task(name="zaehlwerk.payments.tasks.expire_mandates")
def expire_mandates() -> None:
    mandates.expire_unused(on=timezone.localdate())


def _hand_over(kind: str, outcome: ordering.Outcome) -> None:
    for warning in outcome.warnings:
        logger.warning("%s", warning)
    if settings.SEPA_OUTPUT_DIR:
        list(files.write_waiting(kind, Path(settings.SEPA_OUTPUT_DIR)))
