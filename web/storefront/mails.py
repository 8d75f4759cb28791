"""Mails to an applicant."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db.models import Q
from django.template.loader import render_to_string
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _

from common.legal_periods import WITHDRAWAL
from common.messages import RefusedError
from contracts.document_store.models import Document
from contracts.retailer.mail import Sender, sender_for
from exchange.correspondence.dispatch import queue_documents
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails
from web.portal import logins, withdrawing
from web.storefront import confirmation
from web.storefront.models import Application

SUBJECTS = {
    "confirm": _("Please confirm your application"),
    "received": _("We have your application"),
    "accepted": _("Your contract is made"),
    "declined": _("We cannot accept your application"),
}


def send(application: Application, occasion: str, *, now: datetime, **context: Any) -> None:
    if occasion == "withdrawn":
        _send_receipt(application, sent_at=now)
        return
    sender = sender_for(application.tariff.supplier)
    once = f"{occasion}:{now:%Y%m%d%H%M%S}" if occasion == "declined" else occasion  # it can be reopened
    with translation.override(application.language):
        mail = Mail(
            key=_key(application.pk, once) if application.pk else f"{once}:{application.contract_id}",
            contract=application.contract,
            to=application.email,
            reply_to=sender.reply_to,
            subject=f"{SUBJECTS[occasion]} – {application.tariff.name}",
            body=_body(application, occasion, sender, **context),
            next_attempt_at=now,
        )
    queue_mails([mail])


def welcome(application: Application, document: Document, *, now: datetime) -> None:
    """One mail: it invites to the portal, and carries the confirmation unless that goes by post."""
    invitation: list[str] = []
    with translation.override(application.language):
        with suppress(RefusedError):  # the customer has a login already, or the address is a staff login's
            invitation = logins.invitation_paragraphs(document.contract.customer, on=timezone.localdate(now))
        context = {"note": confirmation.covering_note(document), "invitation": invitation}
        body = _body(application, "accepted", sender_for(application.tariff.supplier), **context)
    if not Mail.objects.filter(key__in=queue_documents([document.key], now=now)).update(body=body):
        send(application, "accepted", now=now, by_post=True, **context)


def _send_receipt(application: Application, *, sent_at: datetime) -> None:
    with translation.override(application.language):
        withdrawing.send_receipt(
            [application.email],
            name=application.name,
            about=f"{application.reference}, {application.tariff.name}, {application.address}",
            sent_at=sent_at,
            outcome=[withdrawing.outcome_for(application.contract)],
            occasion=_key(application.pk, "withdrawn"),
        )


def delete_all_about(application_ids: Iterable[int]) -> None:
    delete_by_occasion(f"application:{pk}" for pk in application_ids)


def delete_by_occasion(occasions: Iterable[str]) -> None:
    if keys := [Q(key__startswith=f"{occasion}:") for occasion in occasions]:
        Mail.objects.filter(Q(*keys, _connector=Q.OR)).delete()


def _body(application: Application, occasion: str, sender: Sender, **context: Any) -> str:
    context |= {"application": application, "sender": sender, "site": settings.SITE_URL}
    context["withdrawal_days"] = WITHDRAWAL.days
    return render_to_string(f"web/storefront/mails/{occasion}.txt", context)


def _key(application_id: int, occasion: str) -> str:
    return f"application:{application_id}:{occasion}"
