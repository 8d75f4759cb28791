"""E-mails wait here, so that a mail server that is down stops nothing else.

A mail is marked as sent once the server has taken it. After a crash between the two it is sent again,
under the same Message-ID.
"""

import hashlib
import logging
import smtplib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from email.utils import parseaddr

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.core.validators import validate_email
from django.db import DatabaseError, InterfaceError, transaction
from django.db.models import F, QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from contracts.document_store.kinds import KINDS
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from exchange.correspondence.models import Letter, Mail

logger = logging.getLogger(__name__)

BATCH_SIZE = 20
BACK_OFF = [timedelta(minutes=minutes) for minutes in (5, 15, 60, 4 * 60, 12 * 60, 24 * 60)]
RESERVED_FOR = timedelta(
    minutes=30
)  # longer than a batch can take; a killed worker's mails are free after it


def queue_mails(mails: Iterable[Mail]) -> None:
    """Sends nothing yet. A key that was queued before is left as it is, so this is safe to repeat."""
    Mail.objects.bulk_create(mails, ignore_conflicts=True, batch_size=500)


def send_batch(*, now: datetime, queued_since: datetime | None = None) -> bool:
    """Tries some of the mails that are due. Returns whether it is worth going on with more."""
    if not (mails := _reserve(now, queued_since)):
        return False
    connection = get_connection()
    try:
        connection.open()
    except OSError as error:  # smtplib's errors are of this kind too
        for mail in mails:
            _note_failure(mail, error, now)
        return False
    try:
        for position, mail in enumerate(mails, start=1):
            if not _send(mail, connection, now):
                _release(mails[position:], now)
                return False
    finally:
        with suppress(OSError):
            connection.close()
    return True


@transaction.atomic
def retry(mails: QuerySet[Mail], *, now: datetime) -> int:
    """Starts failed mails afresh. A document goes to the address that the customer has now."""
    failed = _lock_failed(mails)
    for mail in failed:
        if mail.document and mail.contract and mail.contract.customer.email:
            mail.to = mail.contract.customer.email
        mail.state, mail.attempts, mail.next_attempt_at = Mail.State.WAITING, 0, now
    Mail.objects.bulk_update(failed, ["to", "state", "attempts", "next_attempt_at"], batch_size=500)
    return len(failed)


@transaction.atomic
def print_instead(mails: QuerySet[Mail]) -> int:
    """Sends the documents of failed mails by post."""
    failed = _lock_failed(mails.exclude(document=None))
    Letter.objects.bulk_create(
        (Letter(key=f"mail:{mail.pk}", document=mail.document) for mail in failed if mail.document),
        batch_size=500,
    )
    for mail in failed:
        mail.state = Mail.State.PRINTED
    Mail.objects.bulk_update(failed, ["state"], batch_size=500)
    return len(failed)


def _lock_failed(mails: QuerySet[Mail]) -> list[Mail]:
    failed = mails.filter(state=Mail.State.FAILED).select_related("document", "contract__customer")
    return list(failed.select_for_update(of=["self"]).order_by("pk"))


@transaction.atomic
def _reserve(now: datetime, queued_since: datetime | None) -> list[Mail]:
    due = Mail.objects.filter(state=Mail.State.WAITING, next_attempt_at__lte=now)
    if queued_since:
        due = due.filter(queued_at__gte=queued_since)
    free = due.select_for_update(skip_locked=True).order_by("next_attempt_at", "pk")
    reserved = Mail.objects.filter(pk__in=list(free.values_list("pk", flat=True)[:BATCH_SIZE]))
    reserved.update(attempts=F("attempts") + 1, next_attempt_at=now + RESERVED_FOR)
    related = ("document__contract__customer", "document__contract__supplier")
    return list(reserved.select_related(*related).order_by("pk"))


def _release(mails: Sequence[Mail], now: datetime) -> None:
    untried = Mail.objects.filter(pk__in=[mail.pk for mail in mails])
    untried.update(attempts=F("attempts") - 1, next_attempt_at=now)


def _send(mail: Mail, connection: BaseEmailBackend, now: datetime) -> bool:
    """Returns whether the connection is still good. One mail's fault holds up no other."""
    try:
        connection.send_messages([_composed(mail)])
    except (DatabaseError, InterfaceError):
        raise
    except Exception as error:
        _note_failure(mail, error, now)
        is_about_this_mail = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
        return is_about_this_mail or not isinstance(error, OSError)
    mail.state, mail.sent_at, mail.error = Mail.State.SENT, now, ""
    mail.save(update_fields=["state", "sent_at", "error", "body"])
    return True


def _composed(mail: Mail) -> EmailMessage:
    """Headers carry bare addresses and a subject of one line, so no name can break them."""
    validate_email(mail.to)
    if mail.document and not mail.body:
        mail.body = _covering_note(mail.document)
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    identity = hashlib.sha256(mail.key.encode()).hexdigest()[:32]
    composed = EmailMessage(
        subject=_one_line(mail.subject),
        body=mail.body,
        to=[mail.to],
        reply_to=[mail.reply_to] if mail.reply_to else [],
        headers={"Message-ID": f"<{identity}@{domain}>", "Auto-Submitted": "auto-generated"},
    )
    if mail.document:
        composed.attach(mail.document.filename, stored_pdf(mail.document), "application/pdf")
    return composed


def _covering_note(document: Document) -> str:
    contract, summary = document.contract, KINDS[document.kind].summary
    with translation.override(document.language):
        context = {
            "document": document,
            "name": _one_line(contract.customer.name),
            "issuer": contract.supplier,
            "summary": summary(document) if summary else "",
        }
        return render_to_string("exchange/correspondence/cover.txt", context)


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _note_failure(mail: Mail, error: Exception, now: datetime) -> None:
    logger.warning("Mail with id %s was not sent: %s", mail.pk, type(error).__name__)
    mail.error = _one_line(f"{type(error).__name__}: {error}")[:1000]
    if mail.attempts > len(BACK_OFF) or _is_final(error):
        mail.state = Mail.State.FAILED
    else:
        mail.next_attempt_at = now + BACK_OFF[mail.attempts - 1]
    mail.save(update_fields=["state", "error", "next_attempt_at"])


def _is_final(error: Exception) -> bool:
    """Whether the address is no good, so that trying again cannot help."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values())
    return isinstance(error, ValidationError)
