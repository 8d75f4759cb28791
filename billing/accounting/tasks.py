from datetime import date

from celery import shared_task
from django.db import InterfaceError, OperationalError, transaction

from billing.accounting import accruing


def start_accruing(day: date) -> None:
    """Once the caller has committed. Without a broker, it is done by the time of the response."""
    transaction.on_commit(lambda: accrue.delay(day.isoformat()))


@shared_task(
    name="zaehlwerk.accounting.tasks.accrue",
    autoretry_for=(OperationalError, InterfaceError),
    retry_backoff=True,
    max_retries=5,
)
def accrue(day: str) -> None:
    accruing.complete(date.fromisoformat(day))
