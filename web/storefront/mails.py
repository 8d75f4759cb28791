"""Mails to an applicant."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db.models import Q
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from common.legal_periods import WITHDRAWAL
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails
from web.portal import withdrawing
from web.storefront.models import Application

SUBJECTS = {
    "confirm": _("Please confirm your application"),
    "received": _("We have your application"),
    "declined": _("We cannot accept your application"),
}


def send(application: Application, occasion: str, *, now: datetime, **context: Any) -> None:
    supplier = application.tariff.supplier
    with translation.override(application.language):
        context |= {"application": application, "supplier": supplier, "site": settings.SITE_URL}
        context["withdrawal_days"] = WITHDRAWAL.days
        mail = Mail(
            key=_key(application.pk, occasion),
            contract=application.contract,
            to=application.email,
            reply_to=supplier.email,
            subject=f"{SUBJECTS[occasion]} – {application.tariff.name}",
            body=render_to_string(f"web/storefront/mails/{occasion}.txt", context),
            next_attempt_at=now,
        )
    queue_mails([mail])


def send_receipt(application: Application, *, sent_at: datetime) -> None:
    """For the withdrawal of one that is not accepted."""
    with translation.override(application.language):
        withdrawing.send_receipt(
            [application.email],
            name=application.name,
            about=f"{application.reference}, {application.tariff.name}, {application.address}",
            sent_at=sent_at,
            outcome=[withdrawing.outcome_for(None)],
            occasion=_key(application.pk, "withdrawn"),
        )


def delete_all_about(application_ids: Iterable[int]) -> None:
    delete_by_occasion(f"application:{pk}" for pk in application_ids)


def delete_by_occasion(occasions: Iterable[str]) -> None:
    if keys := [Q(key__startswith=f"{occasion}:") for occasion in occasions]:
        Mail.objects.filter(Q(*keys, _connector=Q.OR)).delete()


def _key(application_id: int, occasion: str) -> str:
    return f"application:{application_id}:{occasion}"
