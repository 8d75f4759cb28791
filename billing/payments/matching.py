"""Finds out what a bank transaction is for. Whatever is in doubt stays in the queue."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from django.db.models import Q

from billing.payments import booking, payers, reversals
from billing.payments.account_status import BATCH, lock_many
from billing.payments.booking import Confirmation, Return
from billing.payments.models import BankTransaction, Order, PaymentFile
from billing.payments.references import References
from common.framework.bulk import chunks
from common.messages import RefusedError
from common.money import total

HIGHEST_UNSTATED_CHARGE = Decimal(30)

State = BankTransaction.State


def match(transactions: Sequence[BankTransaction], *, supplier_ids: set[int]) -> int:
    """Books those that can be told, and returns how many. `supplier_ids` own their one account."""
    left = [transaction for transaction in transactions if transaction.in_euros and transaction.amount]
    if not left:
        return 0
    # First, so that what the bank has booked and reversed at once never reaches a contract.
    settled = _reverse(left)
    booked = _book([transaction for transaction in left if transaction.pk not in settled], supplier_ids)
    for done in chunks(booked, BATCH):
        BankTransaction.objects.filter(pk__in=[t.pk for t in done]).update(state=State.MATCHED)
    return len(booked) + sum(transaction.pk in settled for transaction in left)


def _reverse(new: Sequence[BankTransaction]) -> set[int]:
    """Settles the new reversals, and those that wait for one of `new`. Returns the ids of both sides."""
    new_ids, amounts = {t.pk for t in new}, {t.amount for t in new}
    queue = BankTransaction.objects.filter(
        statement__account=new[0].statement.account_id, state=State.OPEN, is_return=True, currency="EUR"
    )
    queue = queue.select_related("statement__account").select_for_update(of=["self"], no_key=True)
    waiting = [t for t in queue.order_by("booked_on", "pk") if t.pk in new_ids or -t.amount in amounts]
    references, settled = References(), set()
    for reversal in _not_returns_of_orders(waiting):
        if reversal.pk not in settled and (original := reversals.original_of(reversal, references)):
            with suppress(RefusedError):
                reversals.undo(reversal, original)
                settled |= {reversal.pk, original.pk}
    return settled


def _not_returns_of_orders(waiting: Sequence[BankTransaction]) -> Iterator[BankTransaction]:
    for batch in chunks(waiting, BATCH):
        orders = _orders_by_id(t.end_to_end_id for t in batch)
        for transaction in batch:
            order = orders.get(transaction.end_to_end_id.upper())
            if order and is_return_of(transaction, order):
                if reversals.is_for_a_double(transaction):
                    yield transaction
            elif order or not (transaction.mandate_reference and transaction.amount < 0):
                yield transaction


def _book(transactions: Sequence[BankTransaction], supplier_ids: set[int]) -> list[BankTransaction]:
    confirmations: list[Confirmation] = []
    returns: list[Return] = []
    others = []
    for batch in chunks(transactions, BATCH):
        orders = _orders_by_id(t.end_to_end_id for t in batch)
        for transaction in batch:
            order = orders.get(transaction.end_to_end_id.upper())
            if order and order.amount == transaction.amount and not transaction.is_return:
                confirmations.append(Confirmation(transaction, [order]))
            elif order and is_return_of(transaction, order):
                returns.append(Return(transaction, order))
            elif order:
                continue
            elif transaction.is_return:
                returns.append(Return(transaction, None))
            elif whole := _batch_of(transaction):
                confirmations.append(Confirmation(transaction, whole))
            elif transaction.amount > 0:
                others.append(transaction)
    receipts = payers.receipts(others, supplier_ids)
    lock_many(
        [
            *(order.contract_id for confirmation in confirmations for order in confirmation.orders),
            *(found.order.contract_id for found in returns if found.order),
            *(receipt.contract_id for receipt in receipts),
        ]
    )
    # A payment that follows a return in the same statement is meant for the item that this reopens.
    return (
        booking.confirm(confirmations) + booking.take_back(_with_orders(returns)) + booking.receive(receipts)
    )


def is_return_of(transaction: BankTransaction, order: Order) -> bool:
    """The order's amount goes the other way, and the bank may have kept a charge."""
    charge = -(transaction.amount + order.amount)
    if (transaction.amount > 0) == order.is_debit or charge < 0:
        return False
    if charge in (0, transaction.charge):
        return True
    if transaction.instructed not in (None, abs(transaction.amount)):
        return transaction.instructed == abs(order.amount)
    return charge <= HIGHEST_UNSTATED_CHARGE


def _orders_by_id(ids: Iterable[str]) -> dict[str, Order]:
    found = Order.objects.filter(end_to_end_id__in={end_to_end_id.upper() for end_to_end_id in ids})
    return {order.end_to_end_id: order for order in found}


def _batch_of(transaction: BankTransaction) -> list[Order]:
    """The orders that an entry without parts stands for, if their sum is exactly its amount."""
    candidates: list[list[Order]] = []
    if transaction.part_ids:
        parts = [o for ids in chunks(transaction.part_ids, BATCH) for o in _orders_by_id(ids).values()]
        candidates.append(parts if len(parts) == len(transaction.part_ids) else [])
    is_whole_entry = transaction.amount == transaction.entry_amount
    if is_whole_entry and (file := file_named(transaction)):
        orders, by_batch = list(file.contents), defaultdict(list)
        for order in orders:
            by_batch[file.batch_id(order.day)].append(order)
        named = by_batch.get(transaction.batch_id.upper())
        for group in [named] if named else [orders, *by_batch.values()]:
            candidates += [[order for order in group if order.state == Order.State.SUBMITTED], group]
    return next((c for c in candidates if c and total(o.amount for o in c) == transaction.amount), [])


def file_named(transaction: BankTransaction) -> PaymentFile | None:
    ids = {transaction.message_id.upper(), transaction.batch_id.upper().rpartition("-B")[0]} - {""}
    return PaymentFile.objects.filter(message_id__in=ids).first() if ids else None


def _with_orders(returns: Sequence[Return]) -> list[Return]:
    """A return with only a mandate's reference is for the latest debit of that amount before it."""
    found = [one for one in returns if one.order]
    taken = {one.order.pk for one in found if one.order}
    for batch in chunks((one.transaction for one in returns if not one.order), BATCH):
        by_mandate = defaultdict(list)
        orders = Order.objects.filter(
            Q(state=Order.State.SUBMITTED) | Q(state=Order.State.BOOKED),
            mandate__reference__in={transaction.mandate_reference for transaction in batch},
        )
        for order in orders.select_related("mandate").order_by("-day", "-pk"):
            by_mandate[order.mandate.reference].append(order)
        for transaction in batch:
            amounts = (
                transaction.instructed,
                abs(transaction.amount + transaction.charge),
                abs(transaction.amount),
            )
            for order in by_mandate[transaction.mandate_reference]:
                fits = abs(order.amount) in amounts and is_return_of(transaction, order)
                if fits and order.day <= transaction.booked_on and order.pk not in taken:
                    taken.add(order.pk)
                    found.append(Return(transaction, order))
                    break
    return found


# Released names
def searched_text(transaction: BankTransaction) -> str:
    return transaction.searched_text
