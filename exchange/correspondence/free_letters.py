"""What a clerk sends by hand: a letter in their own words, or a copy under a covering letter."""

import io
from datetime import date
from typing import Any
from uuid import uuid4

from django.db import models, transaction
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext, gettext_lazy

from common.messages import RefusedError, message
from contracts.agreements.addressing import addressee_of
from contracts.agreements.contact import lock_customer
from contracts.agreements.models import Contract
from contracts.document_store import kinds
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_document, stored_pdf
from contracts.retailer.brands import Brands
from contracts.retailer.mail import sender_for
from exchange.correspondence import dispatch
from exchange.correspondence.billing_documents import INVOICE, invoice_of
from exchange.correspondence.models import Letter, Mail

_FREE_LETTER, _COPY = "free_letter", "copy"
_BY_HAND = "by-hand:"
_TEMPLATE = "exchange/correspondence/free_letter.html"


class Way(models.TextChoices):
    MAIL = "mail", gettext_lazy("by e-mail")
    POST = "post", gettext_lazy("by post")
    REGISTERED = "registered", gettext_lazy("by registered letter")
    NONE = "none", gettext_lazy("not sent")


def register_kinds() -> None:
    kinds.register(_FREE_LETTER, name=gettext_lazy("Personal letter"), render=kinds.from_template(_TEMPLATE))
    kinds.register(_COPY, name=gettext_lazy("Copy with a covering letter"), render=_covered_copy)


def write(contract: Contract, *, subject: str, text: str, way: str, on: date, signer: str = "") -> Document:
    """An e-mail has the text as its body, and carries the letter as well."""
    data = {"text": text, "signer": signer}
    body = _as_a_mail(contract, data) if way == Way.MAIL else ""
    return issue(contract, _FREE_LETTER, " ".join(subject.split()), data, way=way, on=on, body=body)


@transaction.atomic
def issue(
    contract: Contract, kind: str, title: str, data: dict[str, Any], *, way: str, on: date, body: str = ""
) -> Document:
    """Stores a document that a clerk has asked for, and sends it in the way that they chose."""
    lock_customer(contract.customer)
    document = create_document(
        Document(
            key=f"{_BY_HAND}{uuid4()}",
            contract=contract,
            kind=kind,
            title=title[:200],
            date=on,
            language=contract.customer.language,
            data=letterhead(contract) | data | {"registered": way == Way.REGISTERED},
            dispatch=Document.Dispatch.NONE if way == Way.MAIL else way,
        )
    )
    if way == Way.MAIL:
        dispatch.send_again(document, by_post=False, body=body)
    return document


def has_moved(document: Document) -> bool:
    """Whether the name or address that is printed on it is not today's."""
    shown = invoice_of(document).snapshot if document.kind == INVOICE else document.data
    printed = shown.get("recipient")
    if not printed or printed.get("is_payer"):
        return False
    return not addressee_of(document.contract).is_printed_in(printed)


def send_copy(document: Document, *, by_post: bool, on: date) -> Document:
    """To today's address, for which the post may need a covering letter. Returns the document that goes."""
    if not (by_post and has_moved(document)):
        dispatch.send_again(document, by_post=by_post)
        return document
    with translation.override(document.contract.customer.language):
        title = gettext("Copy: %(title)s") % {"title": document.title}
        text = gettext("Enclosed is a copy of this document, just as it was first issued.")
    return issue(document.contract, _COPY, title, {"text": text, "copy_of": document.pk}, way=Way.POST, on=on)


def can_be_stopped(document: Document) -> bool:
    is_new = document.key.startswith(_BY_HAND) and not document.queued_at and document.dispatch != Way.NONE
    return is_new or any(rows.exists() for rows in _unsent(document))


@transaction.atomic
def stop(document: Document) -> None:
    """Takes what a clerk has sent out of the post, while it has not left. The document stays."""
    document.refresh_from_db(from_queryset=Document.objects.select_for_update(no_key=True))
    if not can_be_stopped(document):
        raise RefusedError(message("It has left already. Write to the customer to put it right."))
    for rows in _unsent(document):
        rows.delete()
    if document.key.startswith(_BY_HAND) and not document.letters.exists():
        document.dispatch = Document.Dispatch.NONE
        document.save(update_fields=["dispatch"])


def _unsent(document: Document) -> tuple[models.QuerySet[Letter], models.QuerySet[Mail]]:
    """A mail that waits may be on its way this very moment."""
    by_hand = models.Q() if document.key.startswith(_BY_HAND) else models.Q(key__startswith=dispatch.COPY)
    return document.letters.filter(by_hand, batch=None), document.mails.filter(
        by_hand, state=Mail.State.FAILED
    )


def _as_a_mail(contract: Contract, data: dict[str, str]) -> str:
    with translation.override(contract.customer.language):
        signature = sender_for(contract.supplier, Brands()).signature
        context = {**data, "recipient": addressee_of(contract), "signature": signature}
        return render_to_string("exchange/correspondence/free_mail.txt", context)


def _covered_copy(document: Document) -> bytes:
    from pypdf import PdfWriter  # slow to import

    merged, content = PdfWriter(), io.BytesIO()
    merged.append(io.BytesIO(kinds.from_template(_TEMPLATE)(document)), import_outline=False)
    merged.add_blank_page()  # the copy begins on a sheet of its own
    merged.append(
        io.BytesIO(stored_pdf(Document.objects.get(pk=document.data["copy_of"]))), import_outline=False
    )
    merged.write(content)
    return content.getvalue()
