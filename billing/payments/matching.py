"""Finds out what a bank transaction is for. Whatever is in doubt stays in the queue."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from django.db.models import Q

from billing.payments import booking
from billing.payments.account_status import BATCH, lock_many
from billing.payments.booking import Confirmation, Receipt, Return
from billing.payments.models import BankTransaction, Order, PaymentFile
from billing.payments.references import References
from common.framework.bulk import chunks
from common.money import total
from contracts.agreements.models import Contract

HIGHEST_UNSTATED_CHARGE = Decimal(30)


def match(transactions: Sequence[BankTransaction], *, supplier_ids: set[int]) -> int:
    """Books those that can be told, and returns how many. `supplier_ids` own the account, if any does."""
    confirmations: list[Confirmation] = []
    returns: list[Return] = []
    others = []
    for batch in chunks((t for t in transactions if t.in_euros and t.amount), BATCH):
        orders = _orders_by_id(t.end_to_end_id for t in batch)
        for transaction in batch:
            order = orders.get(transaction.end_to_end_id.upper())
            if order and order.amount == transaction.amount:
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
    receipts = _by_text(others, supplier_ids)
    lock_many(
        [
            *(order.contract_id for confirmation in confirmations for order in confirmation.orders),
            *(found.order.contract_id for found in returns if found.order),
            *(receipt.contract_id for receipt in receipts),
        ]
    )
    # A payment that follows a return in the same statement is meant for the item that this reopens.
    matched = (
        booking.confirm(confirmations) + booking.take_back(_with_orders(returns)) + booking.receive(receipts)
    )
    for done in chunks(matched, BATCH):
        BankTransaction.objects.filter(pk__in=[t.pk for t in done]).update(
            state=BankTransaction.State.MATCHED
        )
    return len(matched)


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
        orders, by_batch = list(file.orders.all()), defaultdict(list)
        for order in orders:
            by_batch[file.batch_id(order.day)].append(order)
        named = by_batch.get(transaction.batch_id.upper())
        for group in [named] if named else [orders, *by_batch.values()]:
            candidates += [[order for order in group if order.state == Order.State.SUBMITTED], group]
    return next((c for c in candidates if c and total(o.amount for o in c) == transaction.amount), [])


def file_named(transaction: BankTransaction) -> PaymentFile | None:
    ids = {transaction.message_id.upper(), transaction.batch_id.upper().rpartition("-B")[0]} - {""}
    return PaymentFile.objects.filter(message_id__in=ids).first()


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


def _by_text(transactions: Sequence[BankTransaction], supplier_ids: set[int]) -> list[Receipt]:
    mentions = References().find(searched_text(transaction) for transaction in transactions)
    receipts = []
    for transaction in transactions:
        found = mentions[searched_text(transaction)]
        if len(found.contracts) == 1:
            receipts.append(Receipt(transaction, min(found.contracts), transaction.amount, found.entries))
    if not (supplier_ids and receipts):
        return receipts
    own = set(Contract.objects.filter(supplier__in=supplier_ids).values_list("pk", flat=True))
    return [receipt for receipt in receipts if receipt.contract_id in own]


def searched_text(transaction: BankTransaction) -> str:
    """Austrian banks carry the "Zahlungsreferenz" that a payer types as the end-to-end ID."""
    return f"{transaction.text}; {transaction.end_to_end_id}"
