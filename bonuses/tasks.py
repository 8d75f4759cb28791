from datetime import date

from celery import shared_task
from django.db import InterfaceError, OperationalError
from django.utils import timezone

from bonuses import operations


@shared_task(name="zaehlwerk.bonuses.tasks.keep_accounts")
def keep_accounts() -> None:
    today = timezone.localdate().isoformat()
    for contract_ids in operations.batches():
        keep_batch.delay(contract_ids, today)


@shared_task(
    name="zaehlwerk.bonuses.tasks.keep_batch",
    autoretry_for=(OperationalError, InterfaceError),
    retry_backoff=True,
    max_retries=5,
)
def keep_batch(contract_ids: list[int], on: str) -> None:
    operations.keep_accounts_of(contract_ids, on=date.fromisoformat(on))
