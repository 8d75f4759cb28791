"""Finds debits that are ordered although the customer seems to have paid."""

from collections.abc import Collection, Iterator
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.invoicing.models import OpenItem
from billing.payments import keys, recalling
from billing.payments.models import BankTransaction, Booking, Order, PaymentFile, Statement
from billing.payments.references import References
from common.framework import formats
from common.messages import Message, message

_MOST_NAMED = 20


def _has_credit() -> Exists:
    return Exists(OpenItem.objects.filter(contract=OuterRef("contract"), amount__lt=0, in_transit=False))


def doubtful_debits(file: PaymentFile) -> QuerySet[Order]:
    """Those that can still leave it, whose contract is in credit or is named by a payment in the queue."""
    queue = BankTransaction.objects.filter(state=BankTransaction.State.OPEN, amount__gt=0)
    mentions = References().find(transaction.searched_text for transaction in queue).values()
    named = {pk for one in mentions for pk in one.contracts}
    debits = recalling.unsent().filter(file=file, amount__gt=0)
    return debits.filter(_has_credit() | Q(contract__in=named)).order_by("pk")


def after_an_import(statements: Collection[Statement], were_unsent: Collection[int]) -> Iterator[Message]:
    """What the statements' transfers mean for debits. `were_unsent` are the ids of those orders before."""
    transfers = Booking.objects.filter(
        transaction__statement__in=statements, entry__key__startswith=keys.TRANSFER, entry__amount__lt=0
    )
    debits = Order.objects.filter(
        _has_credit() & Q(state=Order.State.SUBMITTED) | Q(state=Order.State.WITHDRAWN),
        contract__in=transfers.values("entry__contract"),
        amount__gt=0,
    )
    rows = debits.order_by("pk").values_list("pk", "state", "file__fetched_at", "contract__number", "amount")
    found = [
        _warning(number, amount, is_out=state == Order.State.WITHDRAWN, has_left=bool(fetched_at))
        for pk, state, fetched_at, number, amount in rows
        if state == Order.State.SUBMITTED or pk in were_unsent
    ]
    yield from found[:_MOST_NAMED]
    if more := found[_MOST_NAMED:]:
        yield message("Further debits of customers who have paid: %(count)s.", count=len(more))


def _warning(number: str, amount: Decimal, *, is_out: bool, has_left: bool) -> Message:
    values = {"contract": number, "amount": formats.euro(amount)}
    if is_out:
        return message("%(contract)s has paid, so the debit of %(amount)s leaves its SEPA file.", **values)
    if has_left:
        return message(
            "%(contract)s has paid, but a debit of %(amount)s is with the bank and will still be made.",
            **values,
        )
    return message(
        "%(contract)s is in credit, and a debit of %(amount)s waits in a SEPA file. It can be taken out.",
        **values,
    )
