"""Single items that are asked for wrongly, though every sum agrees. A clerk can mend each of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Exists, F, Max, OuterRef, Q

from billing.invoicing.models import Invoice, LedgerEntry, OpenItem, Replacement, Settlement
from billing.payments import doubts, keys, payers
from billing.payments.account_status import AccountStatus, disputes_in_force, load_statuses
from billing.payments.decisions import decide_all
from billing.payments.models import Announcement, Booking, Order, Wait, Way
from common.money import total
from common.periods import DAY, FOREVER, month_start
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from tools.upkeep.audit.base import Finding, batches, grouped


def check(*, on: date) -> Iterator[Finding]:
    for contracts in batches(Contract.including_void.only("pk")):
        ids = [contract.pk for contract in contracts]
        statuses, paid = load_statuses(ids, on=on), _paid_on_the_replaced_invoice(ids)
        orders = Order.objects.filter(contract__in=ids, plan=None).select_related("item")
        under_way = grouped(orders.filter(state=Order.State.SUBMITTED), "contract_id")
        repeated = grouped(orders.filter(state=Order.State.BOOKED, item__in=paid), "contract_id")
        notices = Document.objects.filter(contract__in=under_way, kind="debit_notice").only(
            "contract", "date"
        )
        noticed = grouped(notices, "contract_id")
        for pk, status in statuses.items():
            details = (
                *_asked_for_again(status, paid),
                *_debited_again(status, repeated[pk], paid, on=on),
                *_wrongly_ordered(status, under_way[pk], [notice.date for notice in noticed[pk]]),
                *_stuck(status, on=on),
            )
            yield from (Finding("items", status.contract.number, detail) for detail in details)
        for pk in sorted(doubts.named_by_waiting_reversals(ids)):
            yield Finding(
                "items", statuses[pk].contract.number, "a reversal that may concern it waits in the queue"
            )
        yield from _paid_out_too_much(ids)
        yield from _after_the_end(ids)
        yield from _deducted_too_early(ids)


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


def _debited_again(
    status: AccountStatus, booked: Sequence[Order], paid: Mapping[int, Decimal], *, on: date
) -> Iterator[str]:
    """That matters for as long as the item that got the money is disputed."""
    for order in booked:
        is_repeated = order.amount > order.item.amount - paid[order.item_id]
        if is_repeated and disputes_in_force(on).filter(contract=status.contract).exists():
            yield (
                f"{order.item.reference} was debited with {order.amount}, though {paid[order.item_id]} were "
                "paid on the invoice that it replaces; the correction gave that money to a disputed item"
            )


def _wrongly_ordered(
    status: AccountStatus, orders: Sequence[Order], notices: Sequence[date]
) -> Iterator[str]:
    for order in orders:
        told, name = status.told.get(order.item_id), f"the order {order} of {abs(order.amount)}"
        if order.item_id in status.flagged:
            yield f"{name} is for {order.item.reference}, which is flagged"
        elif not (told and order.is_debit):
            continue
        elif told.way == Way.TRANSFER:
            yield f"{name} is for an amount that the customer was asked to transfer"
        elif told.amount < order.amount and not any(day >= told.told_on for day in notices):
            yield f"{name} was announced with {told.amount}"


def _stuck(status: AccountStatus, *, on: date) -> Iterator[str]:
    decisions = decide_all(status)
    for wait in (Wait.NO_ACCOUNT, Wait.PAYOUT_RETURNED):
        if credit := -total(d.item.amount for d in decisions if d.waits_for == wait):
            yield f"a credit of {credit} cannot be paid out: {wait.label}"
    if credit := -total(
        d.item.amount for d in decisions if d.action == Way.PAYOUT and d.parts[0].due_on <= on
    ):
        yield f"a credit of {credit} is due, and waits for `pay_out`"


def _paid_out_too_much(contract_ids: Sequence[int]) -> Iterator[Finding]:
    explained = Announcement.objects.filter(Q(invoice__isnull=False) | Q(way=""), entry=OuterRef("pk"))
    taken_back = Settlement.objects.filter(
        debit=OuterRef("pk"), credit__reversal__key__startswith=keys.GOODWILL_BACK
    )
    items = OpenItem.objects.filter(
        ~Exists(explained),
        ~Exists(taken_back),
        contract__in=contract_ids,
        entry__kind=LedgerEntry.Kind.PAYOUT,
    )
    for number, amount in items.values_list("contract__number", "amount"):
        yield Finding("items", number, f"{amount} were paid out too much, and no invoice has said so")


def _after_the_end(contract_ids: Sequence[int]) -> Iterator[Finding]:
    """A final invoice for that very end has deducted them, and is right."""
    final = Invoice.objects.standing().filter(
        contract=OuterRef("contract"), occasion=Invoice.Occasion.FINAL, last_day=OuterRef("contract__end")
    )
    requests = LedgerEntry.objects.filter(
        ~Exists(final), contract__in=contract_ids, towards__gt=F("contract__end"), reversal=None
    )
    owed: dict[str, Decimal] = defaultdict(Decimal)
    for entry in requests.select_related("contract"):
        contract = entry.contract
        if (
            contract.end == contract.billed_until
            or month_start(entry.towards or FOREVER) > contract.period.last
        ):
            owed[contract.number] += entry.amount
    for number, amount in owed.items():
        yield Finding("items", number, f"instalments of {amount} stand for months after the end")


def _deducted_too_early(contract_ids: Sequence[int]) -> Iterator[Finding]:
    """Release 0.1 kept the instalments that were taken over as one sum, all for the first invoice."""
    sums = LedgerEntry.objects.filter(
        contract__in=contract_ids, key__regex=rf"^{LedgerEntry.Kind.OPENING_INSTALMENTS}:[0-9]+$"
    ).exclude(contract__entries__key__regex=rf"^{LedgerEntry.Kind.OPENING_INSTALMENTS}:[0-9]+:")
    for whole in sums.annotate(billed_until=Max("contract__invoices__last_day")).select_related("contract"):
        billed_until, contract = vars(whole)["billed_until"], whole.contract
        if billed_until and billed_until < min(month_start(whole.day) - DAY, contract.period.last):
            detail = f"the instalments of {whole.amount} that were taken over are all deducted for the days"
            yield Finding(
                "items", contract.number, f"{detail} until {billed_until}; later months lack theirs"
            )
