"""Posts bank transactions to the ledger.

The caller holds the contracts' locks. Each function returns the transactions that it has booked.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from uuid import uuid4

from django.conf import settings

from billing.invoicing import ledger
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import LedgerEntry
from billing.payments import keys, recalling, returning, returns
from billing.payments.account_status import BATCH, load_statuses
from billing.payments.models import BankTransaction, Booking, Order
from common.framework.bulk import chunks, insert_rows
from common.money import ZERO
from contracts.agreements.models import Contract

Kind = LedgerEntry.Kind


@dataclass(slots=True)
class Confirmation:
    """The bank has executed these orders."""

    transaction: BankTransaction
    orders: Sequence[Order]


@dataclass(slots=True)
class Return:
    transaction: BankTransaction
    order: Order | None


@dataclass(slots=True)
class Receipt:
    """Money for a contract (or, if negative, paid to it) that no order asked for."""

    transaction: BankTransaction
    contract_id: int
    amount: Decimal
    named: Sequence[int] = ()


def confirm(confirmations: Sequence[Confirmation]) -> list[BankTransaction]:
    pairs = [(one.transaction, order) for one in confirmations for order in one.orders]
    confirmed: dict[int, BankTransaction] = {}
    for batch in chunks(pairs, BATCH):
        posted = _entries_of(order for _, order in batch)
        # A sum and its parts both confirm an order. A second sum or part is other money, for a clerk to see.
        shown = Booking.objects.filter(entry__in=posted.values())
        seen = set(shown.values_list("entry__key", "transaction__is_lump"))
        fresh = []
        for transaction, order in batch:
            if (order.entry_key, transaction.is_lump) not in seen:
                seen.add((order.entry_key, transaction.is_lump))
                fresh.append((transaction, order))
                confirmed[transaction.pk] = transaction
        posted |= _post_orders(
            {o.pk: (o, t.booked_on) for t, o in fresh if o.entry_key not in posted}.values()
        )
        _link((transaction, posted[order.entry_key]) for transaction, order in fresh)
    return list(confirmed.values())


def _entries_of(orders: Iterable[Order]) -> dict[str, LedgerEntry]:
    return {entry.key: entry for entry in LedgerEntry.objects.filter(key__in=[o.entry_key for o in orders])}


def _post_orders(executed: Iterable[tuple[Order, date]]) -> dict[str, LedgerEntry]:
    by_day = defaultdict(list)
    posted: dict[str, LedgerEntry] = {}
    for order, day in executed:
        by_day[day].append(order)
    for day, orders in sorted(by_day.items()):
        rows = Order.objects.filter(pk__in=[order.pk for order in orders])
        submitted = set(rows.filter(state=Order.State.SUBMITTED).values_list("pk", flat=True))
        standings = load_statuses({o.contract_id for o in orders if o.plan_id}, on=day)
        entries, meant_for = [], {}
        for order in orders:
            entries.append(
                payment(order.contract_id, order.amount, key=order.entry_key, on=day, reference=str(order))
            )
            # The item of an order that was given up may be with the bank again, under another.
            meant_for[order.entry_key] = [order.item_id] if order.pk in submitted else []
            if order.plan_id and (progress := standings[order.contract_id].progress):
                meant_for[order.entry_key] += [item.pk for item in progress.items if not item.in_transit]
        ledger.post(entries, meant_for=meant_for)
        rows.update(state=Order.State.BOOKED)
        posted |= {entry.key: entry for entry in entries}
    return posted


def take_back(found: Sequence[Return]) -> list[BankTransaction]:
    """Reopens the items of returned orders, passes the bank's charge on, and tells the customers."""
    booked = []
    by_day: dict[date, dict[int, BankTransaction]] = defaultdict(dict)
    for one in found:
        if one.order:
            by_day[one.transaction.booked_on].setdefault(one.order.pk, one.transaction)
    for day, transactions in sorted(by_day.items()):
        for order_ids in chunks(transactions, BATCH):
            orders = list(Order.objects.filter(pk__in=order_ids).select_related("mandate", "item"))
            posted = _entries_of(orders)
            undone = set(
                LedgerEntry.objects.filter(reverses__in=posted.values()).values_list(
                    "reverses__key", flat=True
                )
            )
            orders = [order for order in orders if order.entry_key not in undone]
            # The return may be read before the statement that shows the order itself.
            posted |= _post_orders((o, min(o.day, day)) for o in orders if o.entry_key not in posted)
            _post_returns(
                [(transactions[order.pk], order, posted[order.entry_key]) for order in orders], on=day
            )
            booked += [transactions[order.pk] for order in orders]
    return booked


def _post_returns(returned: Sequence[tuple[BankTransaction, Order, LedgerEntry]], *, on: date) -> None:
    bookings, fees = [], {}
    contracts = Contract.including_void.filter(pk__in=[order.contract_id for _, order, _ in returned])
    void = set(contracts.filter(void=True).values_list("pk", flat=True))
    for transaction, order, entry in returned:
        # A status report may have given the reason that the statement lacks.
        order.return_reason = transaction.return_reason[:35] or order.return_reason
        order.charge = max(ZERO, -(transaction.amount + order.amount)) or transaction.charge
        reference = f"{order} {order.return_reason}".strip()
        bookings.append((transaction, reversal(entry, on=on, reference=reference)))
        if order.charge and _is_charged(order, void):
            fees[order.pk] = order.charge
            key = order.charge_key
            bookings.append(
                (transaction, fee(order.contract_id, order.charge, key=key, on=on, reference=reference))
            )
    ledger.post([entry for _, entry in bookings])
    _link(bookings)
    returning.conclude([order for _, order, _ in returned], on=on, fees=fees)


def _is_charged(order: Order, void: Collection[int]) -> bool:
    """A contract that never came about owes nothing."""
    passed_on: bool = settings.PASS_ON_BANK_CHARGES
    is_to_blame = returns.Meaning.CUSTOMERS_FAULT in returns.meaning(order.return_reason)
    return passed_on and order.is_debit and is_to_blame and order.contract_id not in void


def receive(receipts: Sequence[Receipt]) -> list[BankTransaction]:
    for day, batch in _rounds(receipts):
        received = {receipt.contract_id: (receipt.amount, receipt.named) for receipt in batch}
        recalling.recall_for_payments(received, on=day)
        standings = load_statuses([receipt.contract_id for receipt in batch], on=day)
        bookings, meant_for = [], {}
        for receipt in batch:
            transaction, key = (
                receipt.transaction,
                f"{keys.TRANSFER}{receipt.transaction.pk}:{uuid4().hex[:12]}",
            )
            reference = transaction.text or transaction.name
            bookings.append(
                (
                    transaction,
                    payment(receipt.contract_id, receipt.amount, key=key, on=day, reference=reference),
                )
            )
            if receipt.amount > 0:
                meant_for[key] = standings[receipt.contract_id].paying_order(
                    receipt.amount, on=day, named=receipt.named
                )
        ledger.post([entry for _, entry in bookings], meant_for=meant_for)
        _link(bookings)
    return [receipt.transaction for receipt in receipts]


def _rounds(receipts: Sequence[Receipt]) -> Iterator[tuple[date, list[Receipt]]]:
    """Batches of one day with no contract twice, so that a payment sees what the one before settled."""
    rounds: dict[tuple[date, int], list[Receipt]] = defaultdict(list)
    earlier: dict[tuple[date, int], int] = defaultdict(int)
    for receipt in receipts:
        day = receipt.transaction.booked_on
        rounds[day, earlier[day, receipt.contract_id]].append(receipt)
        earlier[day, receipt.contract_id] += 1
    for (day, _), its in sorted(rounds.items()):
        for batch in chunks(its, BATCH):
            yield day, batch


def payment(contract_id: int, received: Decimal, *, key: str, on: date, reference: str) -> LedgerEntry:
    """A payout, if what was received is negative."""
    kind = Kind.PAYMENT if received > 0 else Kind.PAYOUT
    return LedgerEntry(
        contract_id=contract_id,
        key=key,
        kind=kind,
        day=on,
        due_on=on,
        amount=-received,
        reference=reference[:200],
    )


def fee(
    contract_id: int, amount: Decimal, *, key: str, on: date, reference: str, due_on: date | None = None
) -> LedgerEntry:
    return LedgerEntry(
        contract_id=contract_id,
        key=key,
        kind=Kind.FEE,
        day=on,
        due_on=due_on or on + PAYMENT_TERM,
        amount=amount,
        reference=reference,
    )


def reversal(entry: LedgerEntry, *, on: date, reference: str, kind: Kind = Kind.RETURNED) -> LedgerEntry:
    return LedgerEntry(
        contract_id=entry.contract_id,
        key=f"reversal:{entry.pk}",
        kind=kind,
        day=max(on, entry.day),
        due_on=max(on, entry.day),
        amount=-entry.amount,
        vat=-entry.vat,
        reference=reference[:200],
        reverses=entry,
    )


def _link(bookings: Iterable[tuple[BankTransaction, LedgerEntry]]) -> None:
    link((transaction.pk, entry.pk) for transaction, entry in bookings)


def link(bookings: Iterable[tuple[int, int]]) -> None:
    """Takes the ids of a transaction and of an entry that rests on it."""
    insert_rows(Booking, ["transaction", "entry"], list(bookings))
