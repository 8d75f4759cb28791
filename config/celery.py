import logging.config
import os
from typing import Any

from celery import Celery
from celery.schedules import crontab
from celery.signals import celeryd_after_setup, setup_logging
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

app = Celery("zaehlwerk")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()

# Tasks are named explicitly, so that queued messages and beat's file outlive a move of the code.
# Times are Vienna's, and none falls into the hour that a clock change skips or repeats.
SCHEDULE = {
    "sharing.tasks.allocate_until_today": crontab(hour=4, minute=30),
    "imports.tasks.import_folder": crontab(minute="*"),
    "imports.tasks.resume_imports": crontab(minute="*/5"),
    "imports.tasks.fetch_market_data": crontab(hour=15, minute=10),
    "billing.tasks.bill_today": crontab(hour=5, minute=0),
    "bonuses.tasks.keep_accounts": crontab(hour=6, minute=30),
    "billing.tasks.review_flags": crontab(hour=6, minute=0),
    "office.tasks.heartbeat": crontab(minute="*/5"),
    "office.tasks.refresh_figures": crontab(minute=40),
    "billing.tasks.resume_runs": crontab(minute="*/15"),
    "notices.tasks.announce_today": crontab(hour="9,17", minute=0),
    "notices.tasks.resume_announcements": crontab(minute="*/10"),
    "notices.tasks.send_texts": crontab(hour="8-19", minute="*/5"),
    "storefront.tasks.delete_stale_applications": crontab(hour=3, minute=30),
    "office.tasks.purge": crontab(hour=3, minute=45),
    "payments.tasks.expire_mandates": crontab(hour=6, minute=15),
    "payments.tasks.collect_due": crontab(hour=6, minute=30),
    "payments.tasks.pay_out_due": crontab(hour=6, minute=45),
    "payments.tasks.dun": crontab(hour=14, minute=0, day_of_week="mon-fri"),
    "correspondence.tasks.collect_documents": crontab(minute="*/5"),
    "correspondence.tasks.send_mails": crontab(minute="*"),
    "correspondence.tasks.send_awaited_mails": crontab(minute="*"),
    "correspondence.tasks.print_letters": crontab(hour="7,14", minute=30),
}


def _options(when: crontab) -> dict[str, int]:
    """A task that comes again within minutes is dropped then, so that it does not pile up behind a run."""
    return {"expires": 3600 // len(when.minute)} if len(when.minute) > 1 else {}


app.conf.beat_schedule = {
    task: {"task": f"zaehlwerk.{task}", "schedule": when, "options": _options(when)}
    for task, when in SCHEDULE.items()
}


@celeryd_after_setup.connect
def _serve_awaited_mails_too(instance: Any, **kwargs: Any) -> None:
    """Every worker takes them between its other tasks, so they need none of their own."""
    instance.app.amqp.queues.select_add("mails")


@setup_logging.connect
def log_as_the_rest_does(**kwargs: Any) -> None:
    """Celery's own handlers would write what exceptions say, and with it personal data."""
    logging.config.dictConfig(settings.LOGGING)
