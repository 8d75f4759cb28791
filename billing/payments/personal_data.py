from collections.abc import Iterator
from datetime import date

from django.db.models import Max, Q

from billing.payments import models
from billing.payments.models import BankTransaction, Dispute, Order, PaymentFile
from common import legal_periods as law
from common.framework.personal_data import (
    ERASED,
    Obstacle,
    Person,
    Stage,
    books_kept_since,
    expiry,
    holds,
    holds_nothing,
    obstacle,
    of_contract,
    overwrite,
)
from common.messages import message
from common.periods import month_start, months_after

_MONTHS_FOR_A_REFUND_TO_ARRIVE = 1


def _transactions(person: Person) -> Q:
    """Without those that the bank booked as one sum with other people's."""
    booked = models.Booking.objects.filter(entry__contract__in=person.contract_ids)
    return Q(pk__in=booked.values("transaction"), is_lump=False)


holds(Order, of_contract())
holds(BankTransaction, _transactions, withheld=["entry_amount", "part_ids"])
holds(models.Booking, of_contract("entry__contract"))
holds(models.Announcement, of_contract())
holds(Dispute, of_contract(), Stage.BOOKS, overwrite(reason=ERASED))
holds(models.PaymentPlan, of_contract(), Stage.BOOKS, overwrite(justification=""))
holds(models.CreditRequest, of_contract(), Stage.BOOKS, overwrite(text=ERASED))
holds(models.PlannedPayment, of_contract("plan__contract"))
holds(models.DunningCase, of_contract())
holds(models.Reminder, of_contract("case__contract"))
holds_nothing(PaymentFile, models.BankAccount, models.Statement)


@obstacle
def _refund_period(person: Person, on: date) -> Iterator[Obstacle]:
    """The mandate is the only defence against a refund, and the address the only way to the debtor."""
    debits = Order.objects.filter(
        contract__in=person.contract_ids, amount__gt=0, state__in=[Order.State.SUBMITTED, Order.State.BOOKED]
    )
    if last := debits.aggregate(day=Max("day"))["day"]:
        free_on = months_after(last, law.UNAUTHORISED_DEBIT_REFUND.months + _MONTHS_FOR_A_REFUND_TO_ARRIVE)
        if on < free_on:
            reason = message(
                "The debit of %(debit)s can still be refunded, so the mandate is kept until %(day)s",
                debit=last,
                day=free_on,
            )
            yield Obstacle(reason, until=free_on)


@obstacle
def _disputes(person: Person, on: date) -> Iterator[Obstacle]:
    running = Dispute.objects.filter(contract__in=person.contract_ids).exclude(ends_on__lte=on)
    for number in running.values_list("contract__number", flat=True):
        yield Obstacle(message("Contract %(contract)s is in dispute", contract=number))


@expiry
def _bank_records(on: date) -> None:
    """Amounts and references stay, so the books still add up."""
    since = books_kept_since(on)
    settled = BankTransaction.objects.exclude(state=BankTransaction.State.OPEN)
    overwrite(name=ERASED, iban="", text="", documents="", note="")(
        settled.filter(booked_on__lt=since).exclude(name=ERASED)
    )
    done = Order.objects.exclude(state=Order.State.SUBMITTED)
    overwrite(iban="")(done.filter(day__lt=since).exclude(iban=""))
    # A file's last orders are executed within weeks of its first.
    PaymentFile.objects.filter(first_day__lt=month_start(since, -2)).exclude(packed=b"").update(packed=b"")
