"""E-mails wait here, so that a mail server that is down stops nothing else.

A mail is marked as sent once the server has taken it. After a crash between the two it is sent again,
under the same Message-ID.
"""

import hashlib
import logging
import re
import smtplib
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import parseaddr

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.core.validators import validate_email
from django.db import DatabaseError, InterfaceError, transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from common.framework import awaited
from contracts.agreements.addressing import addressee_of
from contracts.document_store.kinds import KINDS
from contracts.document_store.letters import mailbox_of
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from contracts.retailer.brands import Brands
from contracts.retailer.mail import Sender, sender_for
from exchange.correspondence import retry_queue
from exchange.correspondence.models import Letter, Mail

logger = logging.getLogger(__name__)

BACK_OFF = [timedelta(minutes=minutes) for minutes in (5, 15, 60, 4 * 60, 12 * 60, 24 * 60)]
_LOGIN_NEEDED = 530
_OUR_FAULT = re.compile(rb"\b5\.7\.\d|relay(ing)?\b(?! recipient)|authenticat|sender", re.IGNORECASE)
_queue = retry_queue.RetryQueue(Mail, BACK_OFF)


def queue_mails(mails: Iterable[Mail]) -> None:
    """Sends nothing yet. A key that was queued before is left as it is, so this is safe to repeat."""
    mails = Mail.objects.bulk_create(mails, ignore_conflicts=True, batch_size=500)
    awaited.note(mails=(mail.key for mail in mails))


def mark_awaited(keys: Iterable[str]) -> int:
    return Mail.objects.filter(key__in=keys, state=Mail.State.WAITING).update(is_awaited=True)


def send_batch(*, now: datetime, queued_since: datetime | None = None, only_awaited: bool = False) -> bool:
    """Tries some of the mails that are due. Returns whether it is worth going on with more."""
    wanted: dict[str, object] = {"is_awaited": True} if only_awaited else {}
    reserved = _queue.reserve(now, **wanted, **({"queued_at__gte": queued_since} if queued_since else {}))
    mails = list(
        reserved.select_related(
            "contract__supplier", "document__contract__customer", "document__contract__supplier"
        )
    )
    if not mails:
        return False
    connection, brands = get_connection(), Brands()
    try:
        connection.open()
    except OSError as error:  # smtplib's errors are of this kind too
        for mail in mails:
            _note_failure(mail, error, now)
        return False
    try:
        return _queue.send_each(mails, lambda mail: _send(mail, connection, brands, now), now)
    finally:
        with suppress(OSError):
            connection.close()


def retry(mails: QuerySet[Mail], *, now: datetime) -> int:
    """Starts failed mails afresh. A document goes to the address that the customer has now."""
    return _queue.retry(mails, now, address=_current_address)


@transaction.atomic
def print_instead(mails: QuerySet[Mail]) -> int:
    """Sends the documents of failed mails by post."""
    failed = _queue.lock_failed(mails.exclude(document=None).select_related("document"))
    Letter.objects.bulk_create(
        (Letter(key=f"mail:{mail.pk}", document=mail.document) for mail in failed if mail.document),
        batch_size=500,
    )
    for mail in failed:
        mail.state = Mail.State.PRINTED
    Mail.objects.bulk_update(failed, ["state"], batch_size=500)
    return len(failed)


def _current_address(mail: Mail) -> str:
    return (
        mailbox_of(mail.document, addressee_of(mail.contract))[1] if mail.document and mail.contract else ""
    )


def _send(mail: Mail, connection: BaseEmailBackend, brands: Brands, now: datetime) -> bool:
    """Returns whether the connection is still good. One mail's fault holds up no other."""
    try:
        connection.send_messages(
            [_composed(mail, sender_for(mail.contract.supplier if mail.contract else None, brands))]
        )
    except (DatabaseError, InterfaceError):
        raise
    except Exception as error:
        _note_failure(mail, error, now)
        is_about_this_mail = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
        return (is_about_this_mail and not _is_about_us(error)) or not isinstance(error, OSError)
    _queue.note_sent(mail, now, also_save=["body"])
    return True


def _composed(mail: Mail, sender: Sender) -> EmailMessage:
    """Headers carry a bare recipient and a subject of one line, so no customer's name can break them."""
    validate_email(mail.to)
    if mail.document and not mail.body:
        mail.body = _covering_note(mail.document, sender)
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    identity = hashlib.sha256(mail.key.encode()).hexdigest()[:32]
    composed = EmailMessage(
        subject=_one_line(mail.subject),
        body=mail.body,
        from_email=sender.from_email,
        to=[mail.to],
        reply_to=[reply_to] if (reply_to := mail.reply_to or sender.reply_to) else [],
        headers={"Message-ID": f"<{identity}@{domain}>", "Auto-Submitted": "auto-generated"},
    )
    if mail.document:
        composed.attach(mail.document.filename, stored_pdf(mail.document), "application/pdf")
    return composed


def _covering_note(document: Document, sender: Sender) -> str:
    contract, summary = document.contract, KINDS[document.kind].summary
    with translation.override(document.language):
        context = {
            "document": document,
            "name": _one_line(mailbox_of(document, addressee_of(contract))[0]),
            "issuer": contract.supplier,
            "signature": sender.signature,
            "summary": summary(document) if summary else "",
        }
        return render_to_string("exchange/correspondence/cover.txt", context)


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _note_failure(mail: Mail, error: Exception, now: datetime) -> None:
    logger.warning("Mail with id %s was not sent: %s", mail.pk, type(error).__name__)
    text = _one_line(f"{type(error).__name__}: {error}")[:1000]
    _queue.note_failure(mail, text, now, is_final=_is_final(error))


def _is_final(error: Exception) -> bool:
    """Whether the address is no good, so that trying again cannot help."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values()) and not _is_about_us(error)
    return isinstance(error, ValidationError)


def _is_about_us(error: Exception) -> bool:
    """A server that will not relay for us refuses every recipient, until the operator mends the login."""
    replies = error.recipients.values() if isinstance(error, smtplib.SMTPRecipientsRefused) else ()
    return any(code == _LOGIN_NEEDED or _OUR_FAULT.search(text) for code, text in replies)


# Released names
BATCH_SIZE, RESERVED_FOR = retry_queue.BATCH_SIZE, retry_queue.RESERVED_FOR
