"""What follows when an order fails, whether a statement, a status report or a clerk says so.

The caller holds the contracts' locks.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, QuerySet
from simple_history.utils import bulk_update_with_history

from billing.invoicing import ledger
from billing.payments import return_notices, returns
from billing.payments.account_status import disputes_in_force
from billing.payments.models import Dispute, Order, PaymentPlan
from billing.payments.returns import Meaning
from contracts.agreements.models import Mandate
from contracts.document_store.models import Document

MOST_TRIES = 3  # for one item, where the fault is ours or a bank's
_LETTERS = ("debit_returned", "payout_returned")


def reject(orders: Sequence[Order], *, on: date, quietly: bool = False) -> None:
    """For submitted orders that the bank will never book. Each carries its `return_reason`."""
    ledger.call_back([order.item_id for order in orders], on=on)
    conclude(orders, on=on, quietly=quietly, rejected=True)


def conclude(
    orders: Sequence[Order],
    *,
    on: date,
    fees: Mapping[int, Decimal] | None = None,
    quietly: bool = False,
    rejected: bool = False,
) -> None:
    """Marks orders as returned, acts on their `return_reason`, and tells the customers.

    Their items are open again already. `fees` are the charges passed on, by order. With `quietly`, those
    that will be tried again get no letter. `rejected` orders never moved any money.
    """
    # A statement may book and return what a status report has rejected before.
    news = [order for order in orders if order.returned_on is None]
    failed = Order.objects.filter(item__in=[order.item_id for order in news], state=Order.State.RETURNED)
    failures = Counter(failed.values_list("item", flat=True))
    for order in news:
        order.returned_on = on
        is_ours = Meaning.TRY_AGAIN in returns.meaning(order.return_reason)
        order.may_repeat = is_ours and failures[order.item_id] + 1 < MOST_TRIES
    for order in orders:
        order.state = Order.State.RETURNED
    changed = ["state", "returned_on", "return_reason", "charge", "may_repeat"]
    Order.objects.bulk_update(orders, changed, batch_size=200)
    heed_reasons(news, on=on)
    _revive_plans(news)
    silent = {order.pk for order in news if _is_death(order) or (quietly and order.may_repeat)}
    return_notices.tell(news, fees=fees or {}, on=on, silent=silent, rejected=rejected)


def heed_reasons(orders: Sequence[Order], *, on: date) -> None:
    """Ends or suspends the mandates, and blocks dunning where the account holder has died."""
    mandates = Mandate.objects.in_bulk({order.mandate_id for order in orders})
    changed = {}
    for order in orders:
        order.mandate = mandates[order.mandate_id]
        if _restrict(order.mandate, order, on=on):
            changed[order.mandate_id] = order.mandate
    bulk_update_with_history(list(changed.values()), Mandate, ["ended", "suspended_on"], batch_size=200)
    _block({order.contract_id for order in orders if _is_death(order)}, on=on)


def take_back_returns(orders: Sequence[Order], *, on: date) -> list[Order]:
    """They had not failed after all. Undoes what their reasons did, and returns those that got a letter."""
    keys = {f"{kind}:{order.entry_key.partition(':')[2]}": order for order in orders for kind in _LETTERS}
    told = [keys[key] for key in Document.objects.filter(key__in=keys).values_list("key", flat=True)]
    for order in orders:
        mandate, meaning = order.mandate, returns.meaning(order.return_reason)
        if meaning & (Meaning.ACCOUNT_GONE | Meaning.ENDS_MANDATE) and mandate.ended == order.returned_on:
            mandate.ended = None
            mandate.save(update_fields=["ended"])
        if Meaning.SUSPENDS_MANDATE in meaning and mandate.suspended_on == order.returned_on:
            mandate.suspended_on = None
            mandate.save(update_fields=["suspended_on"])
        if _is_death(order) and order.returned_on:
            _death_blocks(on).filter(contract=order.contract_id, opened_on=order.returned_on).update(
                ends_on=on
            )
    Order.objects.filter(pk__in=[order.pk for order in orders]).update(
        returned_on=None, return_reason="", charge=0, may_repeat=False
    )
    return told


def deaths_to_settle(*, on: date) -> QuerySet[Order]:
    """Orders that came back because the account holder has died, until a clerk lifts the block."""
    blocked = _death_blocks(on).filter(contract=OuterRef("contract"))
    return Order.objects.filter(Exists(blocked), return_reason=returns.DIED)


def _restrict(mandate: Mandate, order: Order, *, on: date) -> bool:
    """Returns whether the mandate was changed. What the bank says of a former account leaves it alone."""
    if mandate.iban != order.iban or (mandate.ended and mandate.ended <= on):
        return False
    meaning = returns.meaning(order.return_reason)
    if Meaning.ACCOUNT_GONE in meaning or (order.is_debit and Meaning.ENDS_MANDATE in meaning):
        mandate.ended = on
        return True
    if order.is_debit and Meaning.SUSPENDS_MANDATE in meaning and not mandate.suspended_on:
        mandate.suspended_on = on
        return True
    return False


def _revive_plans(orders: Sequence[Order]) -> None:
    """A plan holds again if a debit that was under way when it was granted had paid it off."""
    days = {order.item_id: order.day for order in orders if order.is_debit and not order.plan_id}
    running = PaymentPlan.objects.filter(state=PaymentPlan.State.RUNNING).values("contract")
    paid = PaymentPlan.objects.filter(state=PaymentPlan.State.PAID, items__in=days).exclude(
        contract__in=running
    )
    rows = paid.order_by("pk").values_list("contract", "pk", "items", "closed_on")
    revived = {
        contract: pk for contract, pk, item, closed_on in rows if closed_on and days[item] <= closed_on
    }
    PaymentPlan.objects.filter(pk__in=revived.values()).update(
        state=PaymentPlan.State.RUNNING, closed_on=None
    )


def _is_death(order: Order) -> bool:
    return Meaning.DEATH in returns.meaning(order.return_reason)


def _death_blocks(on: date) -> QuerySet[Dispute]:
    return disputes_in_force(on).filter(opened_by=None, reason__endswith=f"({returns.DIED})")


def _block(contract_ids: Iterable[int], *, on: date) -> None:
    blocked = _death_blocks(on).values_list("contract", flat=True)
    if wanted := set(contract_ids):
        Dispute.objects.bulk_create(
            Dispute(contract_id=pk, reason=returns.described(returns.DIED), opened_on=on)
            for pk in sorted(wanted - set(blocked))
        )
