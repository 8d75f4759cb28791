from celery import shared_task
from django.conf import settings
from django.utils import timezone

from exchange.price_notices import tasks as notice_tasks
from web.office import figures
from web.office.models import Heartbeat
from web.operations import purging


@shared_task(name="zaehlwerk.office.tasks.heartbeat")
def heartbeat() -> None:
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": timezone.now()})


@shared_task(name="zaehlwerk.office.tasks.refresh_figures")
def refresh_figures() -> None:
    figures.refresh_figures(on=timezone.localdate(), now=timezone.now())


@shared_task(name="zaehlwerk.office.tasks.purge")
def purge() -> None:
    purging.erase_as_requested(on=timezone.localdate())
    if settings.PURGE_OLD_DATA:
        purging.purge(on=timezone.localdate())


# Released names
announce_prices = notice_tasks.announce_prices
