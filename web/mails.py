"""The mails about logins and about changes in the portal, in the active language."""

import logging
import uuid
from collections.abc import Iterable

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.urls import reverse

from contracts.agreements.models import Contract
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails

logger = logging.getLogger(__name__)


def link_to(route: str, *args: object) -> str:
    """From the settings and never from a request, whose host its sender chooses."""
    return settings.SITE_URL + reverse(route, args=args)


def queue(
    to: Iterable[str],
    subject: str,
    paragraphs: Iterable[str],
    *,
    name: str = "",
    contract: Contract | None = None,
    occasion: str = "portal",
) -> None:
    """One mail for each different address."""
    body = _body(paragraphs, name, contract)
    reply_to = contract.supplier.email if contract else ""
    queue_mails(
        Mail(
            key=f"{occasion}:{uuid.uuid4()}",
            to=address,
            subject=subject,
            body=body,
            contract=contract,
            reply_to=reply_to,
        )
        for address in dict.fromkeys(address.lower() for address in to if address)
    )


def send_unrecorded(to: str, subject: str, paragraphs: Iterable[str]) -> bool:
    """Past the outbox, which staff can read: for a link that opens an existing login."""
    try:
        EmailMessage(subject, _body(paragraphs), to=[to], headers={"Auto-Submitted": "auto-generated"}).send()
    except OSError as error:  # smtplib's errors are of this kind too
        logger.error("A mail about a login was not sent: %s", type(error).__name__)
        return False
    return True


def _body(paragraphs: Iterable[str], name: str = "", contract: Contract | None = None) -> str:
    sender = contract.supplier.name if contract else settings.SITE_NAME
    context = {"paragraphs": paragraphs, "name": " ".join(name.split()), "sender": sender}
    return render_to_string("web/mail.txt", context)
