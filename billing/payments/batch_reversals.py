"""The bank takes back, in one sum, a whole batch or file that it had booked."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Min, QuerySet, Sum

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.payments import booking, doubts, returning, returns
from billing.payments.account_status import BATCH, lock_many
from billing.payments.models import BankTransaction, Order, PaymentFile
from common.framework.bulk import chunks
from common.messages import RefusedError, message
from common.money import round_cents, total


@dataclass(frozen=True)
class Batch:
    """A file's booked orders: those of one day, or all of them."""

    file: PaymentFile
    first_day: date
    count: int
    is_whole_file: bool

    @property
    def name(self) -> str:
        return self.file.message_id if self.is_whole_file else self.file.batch_id(self.first_day)

    @property
    def orders(self) -> QuerySet[Order]:
        booked = self.file.orders.filter(state=Order.State.BOOKED)
        return booked if self.is_whole_file else booked.filter(day=self.first_day)


def candidates(reversal: BankTransaction) -> Iterator[Batch]:
    """The batches of several orders on that account whose sum it takes back, the latest first."""
    files = PaymentFile.objects.filter(
        supplier__iban=reversal.statement.account.number,
        total__gte=abs(reversal.amount),
        first_day__range=(reversal.booked_on - doubts.REVERSED_WITHIN, reversal.booked_on),
    )
    for file in files.order_by("-pk"):
        booked = file.orders.filter(state=Order.State.BOOKED)
        days = list(booked.values_list("day").annotate(Count("pk"), Sum("amount")).order_by("day"))
        found = [(day, count, amount, False) for day, count, amount in days]
        if len(days) > 1:
            whole = booked.aggregate(first=Min("day"), count=Count("pk"), sum=Sum("amount"))
            found.append((whole["first"], whole["count"], whole["sum"], True))
        for day, count, amount, is_whole_file in found:
            if count > 1 and round_cents(amount) == -reversal.amount:
                yield Batch(file, day, count, is_whole_file)


def undo(reversal: BankTransaction, batch: Batch) -> None:
    """No customer is to blame: the items are open again, and go into the next file after a notice."""
    lock_many(batch.orders.values_list("contract", flat=True))
    orders, on = list(batch.orders.select_related("mandate", "item")), reversal.booked_on
    if not reversal.in_euros or total(order.amount for order in orders) != -reversal.amount:
        raise RefusedError(message("The booked orders of this batch do not add up to this amount."))
    for some in chunks(orders, BATCH):
        posted = LedgerEntry.objects.filter(key__in=[order.entry_key for order in some])
        entries = [booking.reversal(entry, on=on, reference=entry.reference) for entry in posted]
        ledger.post(entries)
        booking.link((reversal.pk, entry.pk) for entry in entries)
        for order in some:
            order.return_reason = returns.FAILED_SETTLEMENT
        returning.conclude(some, on=on, quietly=True)
