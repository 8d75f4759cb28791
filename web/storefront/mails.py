"""Mails to an applicant."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from contracts.agreements.operations import WITHDRAWAL_PERIOD
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails
from web.storefront.models import Application

SUBJECTS = {
    "confirm": _("Please confirm your application"),
    "received": _("We have your application"),
    "declined": _("We cannot accept your application"),
    "withdrawn": _("We have your withdrawal"),
}
HEAD_START = timedelta(days=1)  # someone is waiting for it, so it goes before a bill run's mails


def send(application: Application, occasion: str, *, now: datetime, **context: Any) -> None:
    supplier = application.tariff.supplier
    with translation.override(application.language):
        context |= {"application": application, "supplier": supplier, "site": settings.SITE_URL}
        context["withdrawal_days"] = WITHDRAWAL_PERIOD.days
        mail = Mail(
            key=_key(application.pk, occasion),
            contract=application.contract,
            to=application.email,
            reply_to=supplier.email,
            subject=f"{SUBJECTS[occasion]} – {application.tariff.name}",
            body=render_to_string(f"web/storefront/mails/{occasion}.txt", context),
            next_attempt_at=now - HEAD_START,
        )
    queue_mails([mail])


def delete_all_about(application_ids: Iterable[int]) -> None:
    Mail.objects.filter(
        key__in=[_key(pk, occasion) for pk in application_ids for occasion in SUBJECTS]
    ).delete()


def _key(application_id: int, occasion: str) -> str:
    return f"application:{application_id}:{occasion}"
