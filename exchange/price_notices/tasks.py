from datetime import date, timedelta

from celery import shared_task
from django.conf import settings
from django.utils import timezone

from common.framework.bulk import chunks
from contracts.tariffs.models import PriceVersion
from exchange.price_notices import announcing, price_changes, sms

CONTRACTS_PER_TASK = 1000
SENDING_TIME = timedelta(minutes=4)


@shared_task(name="zaehlwerk.notices.tasks.announce_today")
def announce_today() -> None:
    today = timezone.localdate()
    for ids in chunks(announcing.contracts_to_inform(on=today), CONTRACTS_PER_TASK):
        announce.delay(ids, today.isoformat())


@shared_task(name="zaehlwerk.notices.tasks.announce")
def announce(contract_ids: list[int], day: str) -> None:
    announcing.announce(contract_ids, on=date.fromisoformat(day))


def start_announcing_prices(version: PriceVersion, *, on: date, reason: str) -> None:
    """Hands the contracts that have not been told of a price version to the workers."""
    untold = price_changes.not_yet_told(version).values_list("pk", flat=True)
    for ids in chunks(untold, settings.BILLING_BATCH_SIZE):
        announce_prices.delay(version.pk, ids, on.isoformat(), reason)


@shared_task(name="zaehlwerk.office.tasks.announce_prices")
def announce_prices(version_id: int, contract_ids: list[int], on: str, reason: str) -> None:
    price_changes.announce(version_id, contract_ids, on=date.fromisoformat(on), reason=reason)


@shared_task(name="zaehlwerk.notices.tasks.send_texts")
def send_texts() -> None:
    stop = timezone.now() + SENDING_TIME
    while timezone.now() < stop and sms.send_batch(now=timezone.now()):
        pass
