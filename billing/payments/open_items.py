"""The decisions about open items, in words for the staff's and the customer's pages."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext, pgettext

from billing.invoicing.models import LedgerEntry
from billing.payments.account_status import load_statuses
from billing.payments.decisions import Decision, Part, decide_all
from billing.payments.models import Way, Why
from common.framework import formats


@dataclass(frozen=True)
class OpenAmount:
    """An open item, or a part of it that falls due on a day of its own."""

    entry: LedgerEntry
    amount: Decimal
    action: Way | None
    what: str
    why: str
    is_overdue: bool = False

    @property
    def name(self) -> str:
        if self.entry.kind == LedgerEntry.Kind.PAYOUT:
            return gettext("Paid out too much")
        if self.entry.kind == LedgerEntry.Kind.PAYMENT:
            return gettext("Paid too much")
        is_numbered = self.entry.invoice_id or self.entry.kind == LedgerEntry.Kind.INSTALMENT
        return str(self.entry) if is_numbered else self.entry.get_kind_display()


def open_amounts(contract_ids: Collection[int], *, on: date) -> list[OpenAmount]:
    """By contract and then by due date, in the active language."""
    return [
        amount
        for status in load_statuses(contract_ids, on=on).values()
        for decision in decide_all(status)
        for amount in _in_words(decision, on=on)
    ]


def _in_words(decision: Decision, *, on: date) -> Iterator[OpenAmount]:
    entry, way = decision.item.entry, decision.way
    if decision.waits_for:
        yield OpenAmount(
            entry, decision.item.amount, None, pgettext("open item", "waits"), str(decision.waits_for.label)
        )
    elif decision.why == Why.PLAN:
        yield OpenAmount(entry, decision.item.amount, way, str(way.label), str(decision.why.label))
    else:
        for part in decision.parts:
            is_overdue = way == Way.TRANSFER and part.due_on < on and bool(part.announced)
            yield OpenAmount(
                entry, part.amount, way, _with_its_day(way, part, on=on), str(decision.why.label), is_overdue
            )


def _with_its_day(way: Way, part: Part, *, on: date) -> str:
    """A debit that has missed its day, or was never given one, gets a new one with its notice."""
    day = {"day": formats.short_date(part.due_on)}
    if way == Way.TRANSFER and (part.announced or part.due_on >= on):
        return gettext("to be transferred by %(day)s") % day
    if way == Way.DEBIT and part.announced and part.due_on >= on:
        return gettext("will be debited on %(day)s") % day
    if way == Way.DEBIT:
        return gettext("will be debited after a notice")
    if way == Way.PAYOUT and part.due_on >= on:
        return gettext("will be paid out around %(day)s") % day
    return str(way.label)
