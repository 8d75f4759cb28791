"""SEPA files against their orders, and orders and bank transactions against the ledger."""

from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Count, Exists, OuterRef, Q, Sum

from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import keys
from billing.payments.models import BankTransaction, Booking, Order, PaymentFile
from common.money import ZERO, round_cents
from tools.upkeep.audit.base import Finding, batches, differs


def check() -> Iterator[Finding]:
    for part in (_files, _orders, _in_transit, _transactions, _unfounded):
        yield from (Finding("bank", subject, detail) for subject, detail in part())


def _files() -> Iterator[tuple[str, str]]:
    for file in PaymentFile.objects.order_by("pk").iterator():
        orders = file.contents.aggregate(count=Count("pk"), total=Sum("amount", default=ZERO))
        for detail in (
            *differs("the number of its orders", orders["count"], file.count),
            *differs("the sum of its orders", abs(round_cents(orders["total"])), file.total),
        ):
            yield file.message_id, detail


def _orders() -> Iterator[tuple[str, str]]:
    for orders in batches(Order.objects.only("end_to_end_id", "contract", "amount", "state", "rebookings")):
        entries = LedgerEntry.objects.filter(key__in=[order.entry_key for order in orders], reversal=None)
        posted = {key: rest for key, *rest in entries.values_list("key", "contract", "amount")}
        for order in orders:
            expected = [order.contract_id, -order.amount] if order.state == Order.State.BOOKED else None
            if posted.get(order.entry_key) != expected:
                yield order.end_to_end_id, f"is {order.state}, and the ledger says otherwise"


def _in_transit() -> Iterator[tuple[str, str]]:
    ordered = Exists(Order.objects.filter(item=OuterRef("pk"), state=Order.State.SUBMITTED))
    for wrong, detail in (
        (Q(~ordered, in_transit=True), "is marked as with the bank, but has no order there"),
        (Q(ordered, in_transit=False), "has an order with the bank, but is not marked so"),
    ):
        for key in OpenItem.objects.filter(wrong).values_list("entry__key", flat=True).iterator():
            yield key, detail


def _transactions() -> Iterator[tuple[str, str]]:
    for transactions in batches(BankTransaction.objects.only("amount", "state", "booked_on")):
        booked = dict.fromkeys((transaction.pk for transaction in transactions), ZERO)
        returned = {}
        charged = [LedgerEntry.Kind.FEE, LedgerEntry.Kind.GOODWILL]
        bookings = Booking.objects.filter(transaction__in=booked).exclude(entry__kind__in=charged)
        for pk, amount, undone in bookings.values_list(
            "transaction", "entry__amount", "entry__reverses__key"
        ).iterator():
            booked[pk] -= amount
            if undone and undone.startswith(keys.ORDER):
                returned[pk] = keys.order_id(undone)
        # The reversal of a return brings the order's amount and the charge back.
        undoing = Booking.objects.filter(
            transaction__reversal__in=booked, entry__reverses__key__startswith=keys.ORDER
        )
        reinstated = dict(undoing.values_list("transaction__reversal", "entry__reverses__key"))
        returned |= {pk: keys.order_id(key) for pk, key in reinstated.items()}
        orders = Order.objects.filter(end_to_end_id__in=returned.values())
        charges: dict[str, Decimal] = dict(orders.values_list("end_to_end_id", "charge"))
        for transaction in transactions:
            expected = transaction.amount if transaction.state == BankTransaction.State.MATCHED else ZERO
            # The bank takes its charge for a return with the same transaction, or with another.
            charge = charges.get(returned.get(transaction.pk, ""), ZERO)
            if transaction.pk in reinstated:
                charge = -charge
            if (posted := booked[transaction.pk]) not in (expected, expected + charge):
                yield (
                    f"transaction {transaction.pk} of {transaction.booked_on}",
                    f"is {transaction.state} with {transaction.amount}, but {posted} is booked",
                )


def _unfounded() -> Iterator[tuple[str, str]]:
    """An order's entry may lack a transaction where its return was read first."""
    from_bank = Q(key__startswith=keys.TRANSFER) | Q(key__startswith=keys.ORDER, reversal=None)
    entries = LedgerEntry.objects.filter(from_bank, ~Exists(Booking.objects.filter(entry=OuterRef("pk"))))
    for key in entries.values_list("key", flat=True).iterator():
        yield key, "rests on no bank transaction"
