import logging
from pathlib import Path

from celery import shared_task
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from zaehlwerk.payments import dunning, files, mandates, ordering, plans
from zaehlwerk.payments.models import PaymentFile

logger = logging.getLogger(__name__)

task = shared_task(autoretry_for=(OperationalError, InterfaceError), retry_backoff=True, max_retries=5)


@task
def collect_due() -> None:
    today = timezone.localdate()
    _hand_over(PaymentFile.Kind.DEBIT, ordering.collect(due_by=ordering.usual_day(today), today=today))


@task
def pay_out_due() -> None:
    today = timezone.localdate()
    _hand_over(PaymentFile.Kind.TRANSFER, ordering.pay_out(due_by=ordering.usual_day(today), today=today))


@task
def dun() -> None:
    today = timezone.localdate()
    plans.review(on=today)
    dunning.run(on=today)


@task
def expire_mandates() -> None:
    mandates.expire_unused(on=timezone.localdate())


def _hand_over(kind: str, outcome: ordering.Outcome) -> None:
    for warning in outcome.warnings:
        logger.warning("%s", warning)
    if settings.SEPA_OUTPUT_DIR:
        list(files.write_waiting(kind, Path(settings.SEPA_OUTPUT_DIR)))
