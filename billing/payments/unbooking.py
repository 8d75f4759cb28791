"""Undoes what was booked from a bank transaction, by new entries. The bank's own facts stay as they are."""

from collections.abc import Sequence
from datetime import date
from uuid import uuid4

from django.db.models import F, QuerySet

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import asking, booking, dunning, keys, plans, recalling, returning
from billing.payments.account_status import BATCH, lock_many
from billing.payments.models import BankTransaction, Booking, Order
from common.framework.bulk import chunks
from common.messages import RefusedError, message


def standing(transaction: BankTransaction) -> QuerySet[LedgerEntry]:
    """What it has posted, unless that reverses something or is reversed."""
    return LedgerEntry.objects.filter(bookings__transaction=transaction, reverses=None, reversal=None)


def reversing(transaction: BankTransaction) -> QuerySet[LedgerEntry]:
    """The entries by which it has undone what other transactions had booked."""
    own = transaction.bookings.values("entry")
    return LedgerEntry.objects.filter(pk__in=own, reverses__isnull=False).exclude(reverses__in=own)


def undo(transaction: BankTransaction, *, on: date) -> None:
    posted, undone = list(standing(transaction)), list(reversing(transaction).select_related("reverses"))
    contract_ids = {entry.contract_id for entry in (*posted, *undone)}
    lock_many(contract_ids)
    _reverse(transaction, posted, on=on)
    for batch in chunks(undone, BATCH):
        _post_again(transaction, batch, on=on)
    for entry in posted:
        plans.revive(entry.contract, since=entry.day)
        dunning.revive(entry.contract, since=entry.day, on=on)


def _reverse(transaction: BankTransaction, entries: Sequence[LedgerEntry], *, on: date) -> None:
    executed = [entry for entry in entries if entry.key.startswith(keys.ORDER)]
    if Booking.objects.filter(entry__in=executed).exclude(transaction=transaction).exists():
        raise RefusedError(message("Another transaction shows that the bank has executed this order."))
    recalling.recall_items([entry.pk for entry in entries], on)
    waiver, returned = LedgerEntry.Kind.GOODWILL, LedgerEntry.Kind.RETURNED
    reversals = [
        booking.reversal(
            entry, on=on, reference=entry.reference, kind=waiver if entry.kind == entry.Kind.FEE else returned
        )
        for entry in entries
    ]
    ledger.post(reversals)
    booking.link((transaction.pk, entry.pk) for entry in reversals)
    for order in _orders_of(executed):
        await_the_bank(order)


def _post_again(transaction: BankTransaction, reversals: Sequence[LedgerEntry], *, on: date) -> None:
    """Each transaction's bookings go on adding up to what it stands for."""
    pairs = [(reversal.reverses, reversal) for reversal in reversals if reversal.reverses]
    orders = {order.entry_key: order for order in _orders_of([old for old, _ in pairs])}
    recalling.recall_items([order.item_id for order in orders.values()], on)
    sources: dict[int, list[int]] = {old.pk: [] for old, _ in pairs}
    for entry_id, source in Booking.objects.filter(entry__in=sources).values_list("entry", "transaction"):
        sources[entry_id].append(source)
    told = returning.take_back_returns(list(orders.values()), on=on)
    copies, meant_for = [], {}
    for old, reversal in pairs:
        order = orders.get(old.key)
        if order and not sources[old.pk]:  # only its return had suggested that it was executed
            await_the_bank(order)
            continue
        key = f"{old.key.partition(':')[0]}:{old.pk}:{uuid4().hex[:12]}"
        if order:
            order.rebookings, order.state = order.rebookings + 1, Order.State.BOOKED
            key = order.entry_key
            if not order.item.orders.filter(state=Order.State.SUBMITTED).exists():
                meant_for[key] = [order.item_id]
            order.save(update_fields=["rebookings", "state"])
        copies.append((old, reversal, _copy(old, key=key, on=max(on, reversal.day))))
    ledger.post([copy for *_rest, copy in copies], meant_for=meant_for)
    booking.link((transaction.pk, old.pk) for old, _ in pairs)
    booking.link((t, new.pk) for old, *later in copies for t in sources[old.pk] for new in later)
    for order in told:
        asking.tell(order.contract, "return_withdrawn", on=on, amount=abs(order.amount), day=order.day)


def _copy(entry: LedgerEntry, *, key: str, on: date) -> LedgerEntry:
    same = {name: getattr(entry, name) for name in ("contract_id", "kind", "amount", "vat", "reference")}
    return LedgerEntry(key=key, day=on, due_on=max(on, entry.due_on), **same)


def _orders_of(entries: Sequence[LedgerEntry]) -> QuerySet[Order]:
    ids = [keys.order_id(entry.key) for entry in entries if entry.key.startswith(keys.ORDER)]
    return Order.objects.filter(end_to_end_id__in=ids).select_related("contract", "item", "mandate")


def await_the_bank(order: Order) -> None:
    """A statement can book it once more."""
    if order.item.orders.filter(state=Order.State.SUBMITTED).exists():
        raise RefusedError(message("Another order for the same item is with the bank."))
    Order.objects.filter(pk=order.pk).update(state=Order.State.SUBMITTED, rebookings=F("rebookings") + 1)
    OpenItem.objects.filter(pk=order.item_id).update(in_transit=True)
