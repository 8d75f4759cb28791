"""The mails about logins and about changes in the portal, in the active language."""

import logging
import uuid
from collections.abc import Iterable

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import get_language

from contracts.agreements.models import Contract
from contracts.retailer.mail import Sender, sender_for
from contracts.tariffs.models import Supplier
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails

logger = logging.getLogger(__name__)

# In German the first sentence carries on the greeting, so only a noun or "Sie" keeps its capital.
_SMALL_WORDS = frozenset(
    """
    ab als am an auf aus bei bis bitte da danke das dem den der die dies diese diesem dieser dieses ein eine
    es für hier im in jemand leider mit nach ohne seit um unser unsere vielen vom von wenn wie wir zu zum
    zur
    """.split()  # noqa: SIM905
)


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
    text = body(paragraphs, name=name, supplier=contract.supplier if contract else None)
    reply_to = contract.supplier.email if contract else ""
    queue_mails(
        Mail(
            key=f"{occasion}:{uuid.uuid4()}",
            to=address,
            subject=subject,
            body=text,
            contract=contract,
            reply_to=reply_to,
        )
        for address in dict.fromkeys(address.lower() for address in to if address)
    )


def send_unrecorded(to: str, subject: str, paragraphs: Iterable[str]) -> bool:
    """Past the outbox, which staff can read: for a link that opens an existing login."""
    sender = sender_for()
    mail = EmailMessage(
        subject,
        _body(paragraphs, "", sender),
        from_email=sender.from_email,
        to=[to],
        reply_to=[sender.reply_to] if sender.reply_to else [],
        headers={"Auto-Submitted": "auto-generated"},
    )
    try:
        mail.send()
    except OSError as error:  # smtplib's errors are of this kind too
        logger.error("A mail about a login was not sent: %s", type(error).__name__)
        return False
    return True


def body(paragraphs: Iterable[str], *, name: str = "", supplier: Supplier | None = None) -> str:
    """With the greeting and the signature. Each paragraph is a sentence of its own, or several."""
    return _body(paragraphs, name, sender_for(supplier))


def _body(paragraphs: Iterable[str], name: str, sender: Sender) -> str:
    texts = [str(paragraph) for paragraph in paragraphs]
    if texts and get_language() == "de" and texts[0].partition(" ")[0].lower() in _SMALL_WORDS:
        texts[0] = texts[0][0].lower() + texts[0][1:]
    context = {"paragraphs": texts, "name": " ".join(name.split()), "sender": sender.signature}
    return render_to_string("web/mail.txt", context)
