"""Decides whether a document goes by e-mail or by post."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from uuid import uuid4

from django.db import transaction
from django.db.models import Q

from common.messages import RefusedError, message
from common.periods import VIENNA
from contracts.agreements.addressing import addressee_of, load_addressees
from contracts.agreements.terms import Terms, in_force, load_terms
from contracts.document_store.letters import mailbox_of
from contracts.document_store.models import Document
from exchange.correspondence.models import Letter, Mail
from exchange.correspondence.outbox import queue_mails

BATCH_SIZE = 500
COPY = "copy:"


def queue_new_documents(*, now: datetime, after: int = 0) -> list[int]:
    """Puts each new document into the outbox or among the letters, once. Returns their ids.

    Documents with an id up to `after` are left.
    """
    queued: list[int] = []
    while batch := _queue_batch(now, Q(pk__gt=after)):
        queued += batch
    return queued


def queue_documents(keys: Collection[str], *, now: datetime) -> list[str]:
    """The same for a few documents. Returns the keys that their mails have, if they go by mail."""
    if keys:
        _queue_batch(now, Q(key__in=keys))
    return [_key(key) for key in keys]


def send_again(document: Document, *, by_post: bool, body: str = "") -> None:
    """A further copy of the stored PDF. By e-mail it goes to the address that the customer has now."""
    key = f"{COPY}{uuid4()}"
    if by_post:
        _letter(document, key).save()
    elif to := mailbox_of(document, addressee_of(document.contract))[1]:
        queue_mails([_mail(document, key, to, body)])
    else:
        raise RefusedError(message("The customer has no e-mail address"))


@transaction.atomic
def _queue_batch(now: datetime, which: Q) -> list[int]:
    new = Document.objects.filter(which, queued_at=None).exclude(dispatch=Document.Dispatch.NONE)
    mine = new.select_for_update(skip_locked=True, no_key=True, of=["self"]).order_by("pk")
    documents = list(mine.select_related("contract__customer", "contract__supplier")[:BATCH_SIZE])
    addressees = load_addressees(document.contract for document in documents)
    terms, today = load_terms({d.contract_id for d in documents}), now.astimezone(VIENNA).date()
    mails, letters = [], []
    for document in documents:
        key = _key(document.key)
        _name, to = mailbox_of(document, addressees[document.contract_id])
        if to and _goes_by_mail(document, terms[document.contract_id], today):
            mails.append(_mail(document, key, to))
        else:
            letters.append(_letter(document, key))
    for mail in mails:
        mail.next_attempt_at = now
    queue_mails(mails)
    Letter.objects.bulk_create(letters, ignore_conflicts=True)
    ids = [document.pk for document in documents]
    Document.objects.filter(pk__in=ids).update(queued_at=now)
    return ids


def _key(document_key: str) -> str:
    return f"document:{document_key}"


def _goes_by_mail(document: Document, timeline: Sequence[Terms], today: date) -> bool:
    chose_it = bool(timeline) and in_force(timeline, today).e_communication
    return (
        document.dispatch == Document.Dispatch.USUAL and chose_it and bool(document.contract.customer.email)
    )


def _mail(document: Document, key: str, to: str, body: str = "") -> Mail:
    contract = document.contract
    return Mail(
        key=key,
        contract=contract,
        document=document,
        to=to,
        body=body,
        reply_to=contract.supplier.email,
        subject=f"{document.title} – {contract.supplier.name}",
    )


def _letter(document: Document, key: str) -> Letter:
    return Letter(key=key, document=document, registered=document.dispatch == Document.Dispatch.REGISTERED)
