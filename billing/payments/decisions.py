"""The one decision for each open item: whether it is debited, asked for, paid out or waits, and why.

Debits, payouts, dunning, letters, invoices and pages all show or carry out this answer.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from billing.invoicing.endings import REQUESTED_AGAIN
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments.models import Wait, Way, Why
from common.money import ZERO, total

if TYPE_CHECKING:
    from billing.payments.account_status import AccountStatus, Progress


class Part(NamedTuple):
    """`announced` is the amount that the customer was told to expect on that day, in that way."""

    due_on: date
    amount: Decimal
    announced: Decimal = ZERO


@dataclass(frozen=True, slots=True)
class Decision:
    """`way` is how the item is settled once nothing is left in `waits_for`.

    `parts` say what falls due when, earliest first. A payment plan's parts all stand with its first item.
    """

    item: OpenItem
    way: Way
    why: Why
    waits_for: Wait | None
    parts: tuple[Part, ...]

    @property
    def action(self) -> Way | None:
        """None while the item waits."""
        return None if self.waits_for else self.way

    @property
    def due_on(self) -> date | None:
        return self.parts[0].due_on if self.parts else None

    @property
    def is_announced(self) -> bool:
        return all(part.announced for part in self.parts)


def decide_all(status: "AccountStatus") -> list[Decision]:
    return [decide(status, item) for item in status.items]


def decide(status: "AccountStatus", item: OpenItem, *, on_request: bool = False) -> Decision:
    """Decides from `status` alone. `on_request` pays out a credit that would be kept for what comes next."""
    if item.amount < 0:
        return _credit(status, item, on_request=on_request)
    if status.progress and item in status.progress.items:
        return _planned(status, item, status.progress)
    way, why = _way_to_pay(status, item)
    return Decision(item, way, why, _debt_waits_for(status, item), _parts(status, item, way))


def _way_to_pay(status: "AccountStatus", item: OpenItem) -> tuple[Way, Why]:
    if item.in_transit:
        return Way.DEBIT, Why.MANDATE
    if not status.direct_debit:
        return Way.TRANSFER, Why.NO_DIRECT_DEBIT
    if not status.is_debited:
        return Way.TRANSFER, Why.NO_MANDATE
    # Whoever was asked to transfer may have done so, whatever mandate has come since.
    told = status.told.get(item.pk)
    was_asked = told.way == Way.TRANSFER if told else item.pk in status.requested_without_debit
    return (Way.TRANSFER, Why.ASKED_FOR) if was_asked else (Way.DEBIT, Why.MANDATE)


def _parts(status: "AccountStatus", item: OpenItem, way: Way) -> tuple[Part, ...]:
    told = status.told.get(item.pk)
    if told is None:
        return (Part(item.due_on, item.amount, _announced_in_general(status, item, way)),)
    if told.way != way or told.due_on is None:
        return (Part(max(item.due_on, told.due_on or told.told_on), item.amount),)
    due_on = max(item.due_on, told.due_on)
    if way == Way.DEBIT:
        is_named = status.names_the_mandate(told.mandate_reference, told.told_on)
        is_announced = is_named and due_on == told.due_on and status.is_notice_enough(told.told_on, due_on)
        return (Part(due_on, item.amount, told.amount if is_announced else ZERO),)
    if told.earlier_due_on and told.difference is not None and item.amount > told.difference:
        amounts = [(told.earlier_due_on, item.amount - told.difference), (due_on, told.difference)]
        return tuple(Part(day, amount, amount) for day, amount in amounts if amount)
    return (Part(due_on, item.amount, item.amount),)


def _announced_in_general(status: "AccountStatus", item: OpenItem, way: Way) -> Decimal:
    """A letter can announce each month's instalment. Anything else is due by transfer unless told."""
    entry = item.entry
    if entry.kind == LedgerEntry.Kind.PAYOUT or entry.key.startswith(REQUESTED_AGAIN):
        return ZERO  # the customer had reason to think it settled
    if entry.kind != LedgerEntry.Kind.INSTALMENT:
        return item.amount if way == Way.TRANSFER else ZERO
    if way == Way.TRANSFER:
        return ZERO if status.debited_instalments else item.amount
    is_as_announced = status.is_notice_enough(status.instalment_named_on(entry), entry.due_on)
    return entry.amount if is_as_announced and item.due_on == entry.due_on else ZERO


def _doubt(status: "AccountStatus", item: OpenItem) -> Wait | None:
    if item.in_transit:
        return Wait.WITH_THE_BANK
    if status.awaits_bank:
        return Wait.OTHER_ORDER
    if item.pk in status.flagged or (status.flagged and _rests_on_the_invoices(status, item)):
        return Wait.FLAG
    return Wait.REVERSAL if status.awaits_reversal else None


def _rests_on_the_invoices(status: "AccountStatus", item: OpenItem) -> bool:
    """Money that is over, or that a correction has left open, is so only if every invoice is right."""
    if item.entry.invoice_id:
        return False
    told = status.told.get(item.pk)
    return item.amount < 0 or item.entry.kind == LedgerEntry.Kind.PAYOUT or bool(told and told.invoice_id)


def _debt_waits_for(status: "AccountStatus", item: OpenItem) -> Wait | None:
    if doubt := _doubt(status, item):
        return doubt
    if item.pk in status.disputed:
        return Wait.COLLECTION if item.pk in status.handed_over else Wait.BLOCK
    told = status.told.get(item.pk)
    return Wait.NEXT_INVOICE if told and not told.way and not status.closed_on else None


def _planned(status: "AccountStatus", item: OpenItem, progress: "Progress") -> Decision:
    """A plan moves as a whole, so what holds one of its items holds them all."""
    waits = (_debt_waits_for(status, planned) for planned in progress.items)
    way = Way.DEBIT if status.plan_will_be_debited else Way.TRANSFER
    parts, before = [], ZERO
    for day, agreed in progress.schedule if item == progress.items[0] else ():
        if (due := progress.due_by(day)) > before:
            is_put_off = any(day == pause.stop for pause in progress.pauses)
            is_known = not is_put_off and status.is_notice_enough(status.plan_named_on, day)
            parts.append(Part(day, due - before, agreed if is_known or way == Way.TRANSFER else ZERO))
            before = due
    return Decision(item, way, Why.PLAN, next(filter(None, waits), None), tuple(parts))


def _credit(status: "AccountStatus", item: OpenItem, *, on_request: bool) -> Decision:
    told = status.told.get(item.pk)
    is_promised = bool(item.entry.invoice_id) or (told is not None and told.way == Way.PAYOUT)
    due_on = item.due_on if is_promised else max(item.due_on, status.closed_on or date.min)
    will_be_set_off = not (is_promised or on_request or status.feeds_in or status.closed_on)
    waits_for = _doubt(status, item) or (Wait.APPROVAL if item.pk in status.unapproved else None)
    # A debit that is under way may yet fail, and the credit is then set off against it.
    if not waits_for and total(max(other.amount, ZERO) for other in status.items):
        waits_for = Wait.OTHER_ORDER
    if not waits_for and will_be_set_off:
        waits_for = Wait.NEXT_REQUEST
    return Decision(
        item, Way.PAYOUT, Why.CREDIT, waits_for or _account_trouble(status), (Part(due_on, item.amount),)
    )


def _account_trouble(status: "AccountStatus") -> Wait | None:
    mandate = status.mandate
    if mandate is None or status.obstacle:
        return Wait.NO_ACCOUNT
    came_back = any(not order.is_debit and order.iban == mandate.iban for order in status.returned)
    return Wait.PAYOUT_RETURNED if came_back else None
