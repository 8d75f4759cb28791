"""The decisions about open items, in words for the staff's and the customer's pages."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import F
from django.utils.translation import gettext, pgettext

from billing.invoicing.models import Invoice, LedgerEntry
from billing.payments.account_status import load_statuses
from billing.payments.deadlines import has_passed
from billing.payments.decisions import Decision, Part, decide_all
from billing.payments.models import Order, Wait, Way, Why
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
    way: Way | None = None  # also while the order is with the bank; None while it waits for anything else
    day: date | None = None
    is_planned: bool = False

    @property
    def name(self) -> str:
        if self.entry.kind == LedgerEntry.Kind.PAYOUT:
            return gettext("Paid out too much")
        if self.entry.kind == LedgerEntry.Kind.PAYMENT:
            return gettext("Paid too much")
        is_numbered = self.entry.invoice_id or self.entry.kind == LedgerEntry.Kind.INSTALMENT
        return str(self.entry) if is_numbered else self.entry.name


def open_amounts(contract_ids: Collection[int], *, on: date) -> list[OpenAmount]:
    """By contract and then by due date, in the active language."""
    return in_words(
        [d for status in load_statuses(contract_ids, on=on).values() for d in decide_all(status)], on=on
    )


def in_words(decisions: Sequence[Decision], *, on: date) -> list[OpenAmount]:
    ordered = [decision.item.pk for decision in decisions if decision.waits_for == Wait.WITH_THE_BANK]
    coming = Order.objects.filter(item__in=ordered, state=Order.State.SUBMITTED)
    orders = {order.item_id: order for order in coming.annotate(left_at=F("file__fetched_at"))}
    return [amount for each in decisions for amount in _in_words(each, orders.get(each.item.pk), on=on)]


def open_amounts_of(invoice: Invoice, *, on: date) -> list[OpenAmount]:
    """What is open of the invoice itself, and of the other items whose settlement it announced."""
    told = set(invoice.announcements.values_list("entry", flat=True))
    amounts = open_amounts([invoice.contract_id], on=on)
    return [each for each in amounts if each.entry.pk in told or each.entry.invoice_id == invoice.pk]


def _in_words(decision: Decision, order: Order | None, *, on: date) -> Iterator[OpenAmount]:
    """`order` is the item's, if one is under way."""
    entry, way = decision.item.entry, decision.way
    cause = str(decision.waits_for.label) if decision.waits_for else ""
    if order and not vars(order)["left_at"]:
        cause = gettext("the order is ready for the bank")
    if order and order.day >= on and order.amount == decision.item.amount:
        what = _with_its_day(way, Part(order.day, order.amount, order.amount), on=on)
        yield OpenAmount(entry, order.amount, None, what, cause, way=way, day=order.day)
    elif decision.waits_for:
        yield OpenAmount(entry, decision.item.amount, None, pgettext("open item", "waits"), cause)
    elif decision.why == Why.PLAN:
        yield OpenAmount(
            entry,
            decision.item.amount,
            way,
            str(way.label),
            _with_next_part(decision),
            way=way,
            day=decision.due_on,
            is_planned=True,
        )
    else:
        for part in decision.parts:
            is_overdue = way == Way.TRANSFER and has_passed(part.due_on, on=on) and bool(part.announced)
            yield OpenAmount(
                entry,
                part.amount,
                way,
                _with_its_day(way, part, on=on),
                str(decision.why.label),
                is_overdue,
                way=way,
                day=part.due_on if part.announced or way != Way.DEBIT else None,
            )


def _with_next_part(decision: Decision) -> str:
    if not decision.parts:
        return str(decision.why.label)
    part = decision.parts[0]
    return gettext("by the payment plan, next %(amount)s, due on %(day)s") % {
        "amount": formats.euro(part.amount),
        "day": formats.short_date(part.due_on),
    }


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
