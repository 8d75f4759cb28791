from celery import shared_task
from django.utils import timezone

from exchange.price_notices import tasks as notice_tasks
from web.office import figures
from web.office.models import Heartbeat


@shared_task(name="zaehlwerk.office.tasks.heartbeat")
def heartbeat() -> None:
    Heartbeat.objects.update_or_create(pk=1, defaults={"at": timezone.now()})


@shared_task(name="zaehlwerk.office.tasks.refresh_figures")
def refresh_figures() -> None:
    figures.refresh_figures(on=timezone.localdate(), now=timezone.now())


# Released names
announce_prices = notice_tasks.announce_prices
