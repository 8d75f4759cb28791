from contextlib import suppress
from datetime import date, timedelta

from celery import shared_task
from django.utils import timezone
from kombu.exceptions import OperationalError as BrokerError

from common.framework.bulk import chunks
from contracts.agreements.models import PriceAnnouncement
from contracts.tariffs.models import PriceVersion
from exchange.price_notices import announcing, costs, late_letters, price_changes, sms

CONTRACTS_PER_TASK = 1000
SENDING_TIME = timedelta(minutes=4)


@shared_task(name="zaehlwerk.notices.tasks.announce_today")
def announce_today() -> None:
    today = timezone.localdate()
    late_letters.postpone_for_late_letters(on=today)
    for ids in chunks(announcing.contracts_to_inform(on=today), CONTRACTS_PER_TASK):
        announce.delay(ids, today.isoformat())
    price_changes.look_for_untold(on=today)
    resume_announcements.delay()


@shared_task(name="zaehlwerk.notices.tasks.announce")
def announce(contract_ids: list[int], day: str) -> None:
    on = date.fromisoformat(day)
    announcing.announce(contract_ids, on=on)
    announcing.remind_yearly(contract_ids, on=on)
    costs.inform_of_costs(contract_ids, on=on)


def start_announcing_prices(
    version: PriceVersion, *, on: date, reason: str, sphere: str = "", basis: str = ""
) -> None:
    """Stores the announcement, and hands its letters to the workers."""
    announcement = price_changes.decide_to_announce(version, on=on, reason=reason, sphere=sphere, basis=basis)
    _hand_over(announcement, on)


def start_withdrawing_prices(version: PriceVersion, *, on: date, reason: str) -> None:
    _hand_over(price_changes.withdraw_announcement(version, on=on, reason=reason), on)


def _hand_over(announcement: PriceAnnouncement, on: date) -> None:
    with suppress(BrokerError):  # it is stored, so `resume_announcements` will find it
        write_price_letters.delay(announcement.pk, None if on == timezone.localdate() else on.isoformat())


@shared_task(name="zaehlwerk.notices.tasks.write_price_letters")
def write_price_letters(announcement_id: int, day: str | None = None) -> None:
    """Without `day`, a letter bears the day on which it is written, and its periods count from then."""
    while price_changes.write_batch(
        announcement_id, on=date.fromisoformat(day) if day else timezone.localdate()
    ):
        pass


@shared_task(name="zaehlwerk.notices.tasks.resume_announcements")
def resume_announcements() -> None:
    for announcement_id in price_changes.unfinished().values_list("pk", flat=True):
        write_price_letters.delay(announcement_id)


@shared_task(name="zaehlwerk.notices.tasks.send_texts")
def send_texts() -> None:
    stop = timezone.now() + SENDING_TIME
    while timezone.now() < stop and sms.send_batch(now=timezone.now()):
        pass


# Released names


@shared_task(name="zaehlwerk.office.tasks.announce_prices")
def announce_prices(version_id: int, contract_ids: list[int], on: str, reason: str) -> None:
    price_changes.announce(version_id, contract_ids, on=date.fromisoformat(on), reason=reason)
