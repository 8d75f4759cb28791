"""A contract's statement of account for some days, as a document."""

from datetime import date
from typing import Any

from django.db.models import Sum
from django.utils import translation
from django.utils.translation import gettext, gettext_lazy

from common.framework.formats import short_date
from common.messages import RefusedError, message
from common.money import ZERO, round_cents
from contracts.agreements.models import Contract
from contracts.document_store import kinds
from contracts.document_store.models import Document
from exchange.correspondence import free_letters

_KIND = "account_statement"


def register_kind() -> None:
    render = kinds.from_template("exchange/correspondence/account_statement.html")
    kinds.register(_KIND, name=gettext_lazy("Statement of account"), render=render)


def figures(contract: Contract, *, first_day: date, last_day: date, on: date) -> dict[str, Any]:
    """In the active language. A positive balance is what the customer owes."""
    if not first_day <= last_day <= on:
        raise RefusedError(message("The last day must lie between the first day and today"))
    before = contract.entries.filter(day__lt=first_day).aggregate(sum=Sum("amount", default=ZERO))["sum"]
    opening = balance = round_cents(before)
    lines = []
    for entry in contract.entries.named().filter(day__range=(first_day, last_day)).order_by("day", "pk"):
        balance += entry.amount
        # Of the references, only a document's number means something to a customer.
        name = str(entry) if entry.invoice_id else str(entry.name)
        lines.append({"day": entry.day, "name": name, "amount": entry.amount, "balance": balance})
    return {
        "first_day": first_day,
        "last_day": last_day,
        "opening": opening,
        "lines": lines,
        "closing": balance,
        "owed": balance if balance > 0 else None,
        "credit": -balance if balance < 0 else None,
    }


def issue(contract: Contract, *, first_day: date, last_day: date, way: str, on: date) -> Document:
    with translation.override(contract.customer.language):
        shown = figures(contract, first_day=first_day, last_day=last_day, on=on)
        days = {"first": short_date(first_day), "last": short_date(last_day)}
        title = gettext("Statement of account, %(first)s to %(last)s") % days
    site = {"address": contract.metering_point.address}
    return free_letters.issue(contract, _KIND, title, {"statement": shown, "site": site}, way=way, on=on)
