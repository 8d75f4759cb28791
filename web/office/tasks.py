from datetime import date

from celery import shared_task
from django.utils import timezone

from exchange.price_notices import price_changes
from web.office import figures
from web.office.models import Heartbeat


@shared_task(name="zaehlwerk.office.tasks.heartbeat")
def heartbeat() -> None:
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": timezone.now()})


@shared_task(name="zaehlwerk.office.tasks.refresh_figures")
def refresh_figures() -> None:
    figures.refresh_figures(on=timezone.localdate(), now=timezone.now())


@shared_task(name="zaehlwerk.office.tasks.announce_prices")
def announce_prices(version_id: int, contract_ids: list[int], on: str, reason: str) -> None:
    price_changes.announce(version_id, contract_ids, on=date.fromisoformat(on), reason=reason)
