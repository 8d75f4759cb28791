from celery import shared_task
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from contracts.sharing.allocating import allocate_pending


@shared_task(
    name="zaehlwerk.sharing.tasks.allocate_until_today",
    autoretry_for=(OperationalError, InterfaceError),
    retry_backoff=True,
    max_retries=5,
)
def allocate_until_today() -> None:
    allocate_pending(until=timezone.localdate())
