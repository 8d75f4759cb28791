"""Where each of a list of invoices stands today, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from django.db.models import Q
from django.utils.translation import gettext, pgettext

from billing.invoicing.models import Invoice, LedgerEntry, Settlement
from billing.payments.models import Announcement
from billing.payments.open_items import OpenAmount, open_amounts
from common.framework.formats import euro, short_date
from common.money import ZERO, total


class Kind(StrEnum):
    PAID = "paid"
    PAID_OUT = "paid_out"
    SET_OFF = "set_off"
    WRITTEN_OFF = "written_off"
    NOTHING = "nothing"
    CANCELLED = "cancelled"
    CANCELLATION = "cancellation"
    DEBIT = "debit"
    TRANSFER = "transfer"
    PAYOUT = "payout"
    PLAN = "plan"
    WAITS = "waits"


@dataclass(frozen=True)
class InvoiceState:
    """`text` is in the active language. `open` is negative for a credit."""

    kind: Kind
    text: str
    day: date | None = None
    open: Decimal = ZERO
    is_overdue: bool = False


def states_of(invoices: Iterable[Invoice], *, on: date) -> dict[int, InvoiceState]:
    """By invoice id. What a correction has left open on other items counts with the invoice that said so."""
    by_id = {invoice.pk: invoice for invoice in invoices}
    cancelled = dict(Invoice.objects.filter(cancels__in=by_id).values_list("cancels", "issued_on"))
    told = Announcement.objects.filter(invoice__in=by_id).order_by("pk")
    told_by = dict(told.values_list("entry", "invoice"))
    left = defaultdict(list)
    for amount in open_amounts({invoice.contract_id for invoice in by_id.values()}, on=on):
        left[amount.entry.invoice_id or told_by.get(amount.entry.pk)].append(amount)
    settled, states = _settled(by_id), {}
    for pk, invoice in by_id.items():
        if invoice.cancels_id:
            states[pk] = InvoiceState(Kind.CANCELLATION, gettext("nothing to pay"))
        elif day := cancelled.get(pk):
            states[pk] = InvoiceState(Kind.CANCELLED, gettext("cancelled on %s") % short_date(day), day)
        elif left[pk]:
            states[pk] = _open(left[pk])
        else:
            states[pk] = settled.get(pk) or InvoiceState(Kind.NOTHING, gettext("nothing to pay"))
    return states


def _open(amounts: Sequence[OpenAmount]) -> InvoiceState:
    """As its earliest part."""
    first, left = min(amounts, key=lambda amount: amount.day or date.max), total(a.amount for a in amounts)
    if first.is_planned:
        return InvoiceState(Kind.PLAN, gettext("in a payment plan"), first.day, left)
    if first.way is None:
        return InvoiceState(Kind.WAITS, f"{first.what}: {first.why}", open=left)
    return InvoiceState(Kind(first.way), first.what, first.day, left, first.is_overdue)


def _settled(invoice_ids: Collection[int]) -> dict[int, InvoiceState]:
    """For each invoice, by the last money that moved for it, or else by the last set-off."""
    rows = Settlement.objects.filter(Q(debit__invoice__in=invoice_ids) | Q(credit__invoice__in=invoice_ids))
    sums: dict[tuple[int, LedgerEntry], Decimal] = defaultdict(Decimal)
    days = {}
    for row in rows.select_related("debit", "credit").order_by("pk"):
        for own, other in ((row.debit, row.credit), (row.credit, row.debit)):
            if own.invoice_id:
                sums[own.invoice_id, other] += row.amount
                days[own.invoice_id, other] = row.day
    shares = defaultdict(list)
    for (pk, other), amount in sums.items():
        if amount:
            shares[pk].append((_settled_by(other, days[pk, other]), amount))
    return {pk: _as_a_whole(its) for pk, its in shares.items()}


def _as_a_whole(shares: Sequence[tuple[InvoiceState, Decimal]]) -> InvoiceState:
    """A payout that was only a part says so, since the customer looks for that amount at the bank."""
    states = [state for state, _amount in shares]
    last = max(states, key=lambda s: (s.kind == Kind.WRITTEN_OFF, s.kind != Kind.SET_OFF, s.day))
    paid_out = total(amount for state, amount in shares if state.kind == Kind.PAID_OUT)
    if last.kind != Kind.PAID_OUT or all(state.kind == Kind.PAID_OUT for state in states):
        return last
    values = {"amount": euro(paid_out), "paid_out_on": last.text}
    return replace(last, text=gettext("%(amount)s %(paid_out_on)s, the rest set off") % values)


def _settled_by(entry: LedgerEntry, day: date) -> InvoiceState:
    if entry.kind == LedgerEntry.Kind.PAYMENT:
        return InvoiceState(Kind.PAID, pgettext("invoice", "paid on %s") % short_date(entry.day), entry.day)
    if entry.kind == LedgerEntry.Kind.PAYOUT:
        return InvoiceState(Kind.PAID_OUT, gettext("paid out on %s") % short_date(entry.day), entry.day)
    if entry.kind == LedgerEntry.Kind.WRITE_OFF:
        return InvoiceState(Kind.WRITTEN_OFF, gettext("written off on %s") % short_date(day), day)
    return InvoiceState(Kind.SET_OFF, gettext("set off on %s") % short_date(day), day)
