"""Single items that are asked for wrongly, though every sum agrees. A clerk can mend each of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import F

from billing.invoicing.models import LedgerEntry, Replacement, Settlement
from billing.payments import keys, payers
from billing.payments.account_status import AccountStatus, load_statuses
from billing.payments.decisions import decide_all
from billing.payments.models import Booking, Order, Wait, Way
from common.money import total
from common.periods import month_start
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from tools.upkeep.audit.base import Finding, batches, grouped


def check(*, on: date) -> Iterator[Finding]:
    for contracts in batches(Contract.including_void.only("pk")):
        ids = [contract.pk for contract in contracts]
        statuses, paid = load_statuses(ids, on=on), _paid_on_the_replaced_invoice(ids)
        debits = Order.objects.filter(contract__in=ids, amount__gt=0, plan=None)
        under_way = grouped(debits.filter(state=Order.State.SUBMITTED).select_related("item"), "contract_id")
        notices = Document.objects.filter(contract__in=under_way, kind="debit_notice").only(
            "contract", "date"
        )
        noticed = grouped(notices, "contract_id")
        for pk, status in statuses.items():
            details = (
                *_asked_for_again(status, paid),
                *_wrongly_debited(status, under_way[pk], [notice.date for notice in noticed[pk]]),
                *_stuck(status),
                *_after_the_end(status),
            )
            yield from (Finding("items", status.contract.number, detail) for detail in details)


def check_payers() -> Iterator[Finding]:
    transfers = Booking.objects.filter(
        entry__key__startswith=keys.TRANSFER, entry__reversal=None, transaction__decided_by=None
    )
    for bookings in batches(transfers.select_related("transaction", "entry")):
        booked = {booking.transaction: booking.entry.contract_id for booking in bookings}
        for transaction, meant in payers.likely_meant_for_another(booked).items():
            numbers = dict(
                Contract.including_void.filter(pk__in=[meant, booked[transaction]]).values_list(
                    "pk", "number"
                )
            )
            transfer = f"the transfer of {transaction.amount} on {transaction.booked_on}"
            yield Finding(
                "items", numbers[booked[transaction]], f"{transfer} seems to be for {numbers[meant]}"
            )


def _paid_on_the_replaced_invoice(contract_ids: Sequence[int]) -> dict[int, Decimal]:
    """By the new invoice's entry, where one correction has replaced one invoice by one for the same days."""
    links = Replacement.objects.filter(
        new__contract__in=contract_ids,
        new__first_day=F("old__first_day"),
        new__last_day=F("old__last_day"),
        new__issued_on=F("old__cancellation__issued_on"),
    )
    successors = dict(links.values_list("old__entry", "new__entry"))
    freed = Settlement.objects.filter(
        debit__in=successors, amount__lt=0, credit__kind=LedgerEntry.Kind.PAYMENT, credit__reversal=None
    )
    paid: dict[int, Decimal] = defaultdict(Decimal)
    for old, amount in freed.values_list("debit", "amount"):
        paid[successors[old]] -= amount
    return paid


def _asked_for_again(status: AccountStatus, paid: Mapping[int, Decimal]) -> Iterator[str]:
    for item in status.items:
        if item.amount > 0 and item.amount > item.entry.amount - paid.get(item.pk, 0):
            yield (
                f"{item.entry.reference} is open with {item.amount}, though {paid[item.pk]} were paid on the "
                "invoice that it replaces; the correction gave that money to another item"
            )


def _wrongly_debited(
    status: AccountStatus, orders: Sequence[Order], notices: Sequence[date]
) -> Iterator[str]:
    for order in orders:
        told, name = status.told.get(order.item_id), f"the debit {order} of {order.amount}"
        if order.item_id in status.flagged:
            yield f"{name} is for {order.item.reference}, which is flagged"
        elif told and told.way == Way.TRANSFER:
            yield f"{name} is for an amount that the customer was asked to transfer"
        elif told and told.amount < order.amount and not any(day >= told.told_on for day in notices):
            yield f"{name} was announced with {told.amount}"


def _stuck(status: AccountStatus) -> Iterator[str]:
    for wait in (Wait.NO_ACCOUNT, Wait.PAYOUT_RETURNED):
        if credit := -total(d.item.amount for d in decide_all(status) if d.waits_for == wait):
            yield f"a credit of {credit} cannot be paid out: {wait.label}"
    for item in status.debts:
        if item.entry.kind == LedgerEntry.Kind.PAYOUT and item.pk not in status.told:
            yield f"{item.amount} were paid out too much, and no document has asked for them"


def _after_the_end(status: AccountStatus) -> Iterator[str]:
    end = status.contract.end
    for item in status.items:
        entry = item.entry
        if (
            end
            and not status.closed_on
            and entry.kind == LedgerEntry.Kind.INSTALMENT
            and month_start(entry.towards or end) > end
        ):
            yield f"the instalment {entry.reference} is for a month after the end, and is still asked for"
