"""What all letters about payments share: their titles, the data that they store, and their rendering."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.invoicing.models import LedgerEntry, OpenItem
from billing.invoicing.models.ledger import CREDIT_NOTE, entry_name
from billing.payments import returns
from contracts.agreements.models import Contract, Mandate
from contracts.document_store import giro
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.pdf import render_pdf
from contracts.document_store.templatetags.documents import masked_iban

_AMOUNTS = ("fee", "last_fee", "to_pay", "debited_again", "waiting", "with_the_bank", "vat", "waived")

TITLES = {
    "debit_notice": gettext_lazy("Notice of a direct debit"),
    "debit_returned": gettext_lazy("Your direct debit was returned"),
    "payout_returned": gettext_lazy("Our transfer to you came back"),
    "new_account": gettext_lazy("Your new bank account"),
    "mandate_expired": gettext_lazy("Your direct debit mandate has expired"),
    "payment_request": gettext_lazy("Please transfer this amount"),
    "reminder": gettext_lazy("Payment reminder"),
    "last_reminder": gettext_lazy("Last reminder"),
    "payment_plan": gettext_lazy("Your payment plan"),
    "plan_broken": gettext_lazy("Your payment plan has ended"),
    "ended_for_arrears": gettext_lazy("Termination for arrears"),
    "charge": gettext_lazy("A charge to your account"),
    "charge_cancelled": gettext_lazy("We have cancelled a charge"),
    "credit_taken_back": gettext_lazy("We have to correct a credit"),
    "plan_ended": gettext_lazy("Your payment plan no longer applies"),
    "plan_resumed": gettext_lazy("Your payment plan applies again"),
    "reminder_withdrawn": gettext_lazy("We withdraw our reminder"),
    "termination_withdrawn": gettext_lazy("We withdraw our termination"),
    "mandate_revoked": gettext_lazy("You have revoked your direct debit mandate"),
    "account_restored": gettext_lazy("Your former bank details apply again"),
    "return_withdrawn": gettext_lazy("Our letter about a failed payment was wrong"),
    "not_debited": gettext_lazy("We will not debit this amount"),
}


def letter(kind: str, about: object, contract: Contract, title: object = None, /, **data: Any) -> Document:
    language = contract.customer.language
    with translation.override(language):
        title = str(title or TITLES[kind])
    return Document(
        key=f"{kind}:{about}",
        contract=contract,
        kind=kind,
        title=title,
        language=language,
        data=letterhead(contract) | data,
    )


def mandate_data(mandate: Mandate) -> dict[str, str]:
    return {
        "reference": mandate.reference,
        "holder": mandate.holder,
        "iban": masked_iban(mandate.iban),
    }


def items_data(items: Iterable[OpenItem]) -> list[dict[str, Any]]:
    return [item_data(item.entry, item.amount, item.due_on) for item in items]


def item_data(entry: LedgerEntry, amount: Decimal, due_on: date, *, is_rate: bool = False) -> dict[str, Any]:
    return {
        "kind": entry.purpose,
        "reference": entry.reference,
        "day": entry.day,
        "due_on": due_on,
        "amount": amount,
        "is_rate": is_rate,
    }


def purpose_in_words(kind: str, reference: str, day: date) -> str:
    name = entry_name(kind)
    if kind in (LedgerEntry.Kind.INVOICE, LedgerEntry.Kind.CANCELLATION, CREDIT_NOTE):
        return f"{name} {reference}"
    match kind:
        case LedgerEntry.Kind.INSTALMENT:
            return f"{name} {day:%m/%Y}"
        case LedgerEntry.Kind.PAYOUT:  # open only where a correction has undone the credit behind it
            name = _("Paid out too much on")
    return f"{name} {day:%d.%m.%Y}"


def _label(item: Mapping[str, Any]) -> str:
    if item["is_rate"]:
        return _("Payment plan")
    return purpose_in_words(item["kind"], item["reference"], date.fromisoformat(item["day"]))


def _labelled(items: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    return [item | {"label": _label(item)} for item in items]


def render(document: Document) -> bytes:
    return render_pdf(
        f"billing/payments/letters/{document.kind}.html", context_of(document), document.language
    )


def context_of(document: Document) -> dict[str, Any]:
    data = document.data
    amounts = {name: Decimal(data.get(name, 0)) for name in _AMOUNTS}
    return {
        **data,
        **amounts,
        "title": document.title,
        "date": document.date,
        "items": _labelled(data.get("items", ())),
        "debits": [its | {"items": _labelled(its["items"])} for its in data.get("debits", ())],
        "rates": [rate for column in data.get("rate_columns", ()) for rate in column],
        "reason": returns.described(data.get("reason", "")),
        "code": giro.payment_code(data["issuer"], amounts["to_pay"], data["contract"]["number"]),
    }
