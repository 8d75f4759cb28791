"""Settles how the items of returned orders are asked for from now on, and tells the customers."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal

from billing.invoicing.models import LedgerEntry, Settlement
from billing.payments import announcing, letters
from billing.payments.account_status import AccountStatus, load_statuses
from billing.payments.deadlines import pay_by
from billing.payments.decisions import decide
from billing.payments.models import Announcement, Order, Way
from common.money import ZERO


def tell(
    orders: Sequence[Order],
    *,
    fees: Mapping[int, Decimal],
    on: date,
    silent: Collection[int] = (),
    rejected: bool = False,
) -> None:
    """Call it once the returns are posted. `fees`, and `silent` for no letter, go by the orders' ids."""
    statuses = load_statuses({order.contract_id for order in orders}, on=on)
    reopened, documents, announcements = _reopened(orders, statuses), [], []
    for order in orders:
        status = statuses[order.contract_id]
        status.awaits_reversal = False  # this very return is in the queue until it is booked
        if order.is_debit:
            announcements += _decided(
                order, status, reopened[order.pk], on=on, is_told=order.pk not in silent
            )
        if order.pk not in silent:
            fee = fees.get(order.pk, ZERO)
            documents.append(
                letters.returned(
                    status, order, fee=fee, on=on, reopened=reopened[order.pk], rejected=rejected
                )
            )
    announcing.record(announcements)
    letters.send(documents, on=on)


def debit_again(order: Order) -> None:
    """What the returned order left open is no longer the customer's to transfer."""
    on = order.returned_on or order.day
    statuses = load_statuses([order.contract_id], on=on)
    announcing.debit_instead(statuses[order.contract_id], _reopened([order], statuses)[order.pk], on=on)


def left_open_by(order: Order, *, on: date) -> set[int]:
    return _reopened([order], load_statuses([order.contract_id], on=on))[order.pk]


def _reopened(orders: Sequence[Order], statuses: Mapping[int, AccountStatus]) -> dict[int, set[int]]:
    """By order id: its fee, and what stands today for the entries that its money was for."""
    entries = defaultdict(list)
    settled = Settlement.objects.filter(credit__key__in=[order.entry_key for order in orders])
    fees = LedgerEntry.objects.filter(key__in=[order.charge_key for order in orders])
    for key, pk in [*settled.values_list("credit__key", "debit"), *fees.values_list("key", "pk")]:
        entries[key].append(pk)
    return {
        order.pk: statuses[order.contract_id].lineage.current(
            [order.item_id, *entries[order.entry_key], *entries[order.charge_key]]
        )
        for order in orders
    }


def _decided(
    order: Order, status: AccountStatus, reopened: Collection[int], *, on: date, is_told: bool
) -> list[Announcement]:
    """Also notes them in `status`, so that the letter says the same."""
    is_repeated, announcements = order.may_repeat and status.is_debited, []
    for item in status.debts:
        if item.pk in reopened:
            names_a_day = is_told and not is_repeated and not decide(status, item).waits_for
            way, due_on = (
                Way.DEBIT if is_repeated else Way.TRANSFER,
                pay_by(on) if names_a_day else None,
            )
            status.told[item.pk] = announcing.about_item(item, way, on=on, due_on=due_on)
            announcements.append(status.told[item.pk])
    if is_told and not status.is_debited:
        announcements.append(announcing.about_instalments(order.contract_id, Way.TRANSFER, on=on))
    return announcements
