from datetime import date, timedelta

from celery import shared_task
from django.utils import timezone

from common.framework.bulk import chunks
from exchange.price_notices import announcing, sms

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


@shared_task(name="zaehlwerk.notices.tasks.send_texts")
def send_texts() -> None:
    stop = timezone.now() + SENDING_TIME
    while timezone.now() < stop and sms.send_batch(now=timezone.now()):
        pass
