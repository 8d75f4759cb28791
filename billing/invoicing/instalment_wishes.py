"""What a customer may ask of the instalment: another amount, or to keep the one before a rise."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from billing.invoicing import ledger
from billing.invoicing.instalment_estimates import current_plan, estimated_plan, pays_instalments
from billing.invoicing.loading import load_contracts
from billing.invoicing.models import InstalmentPlan, Invoice, LedgerEntry
from billing.invoicing.models.ledger import LOWERED
from billing.invoicing.signals import items_will_change
from common.framework import formats
from common.messages import Message, RefusedError, message
from common.money import round_half_up, vat_contained
from common.periods import month_start, quarter_start
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine.holds import CannotBillError

LARGEST_INSTALMENT = Decimal(10_000)
# An amount is far above the proposal if it exceeds both.
_FAR_ABOVE_FACTOR, _FAR_ABOVE_EUROS = Decimal("1.5"), 25

_Reason = InstalmentPlan.Reason


def warning_about(amount: Decimal, proposal: Decimal) -> Message | None:
    """What to say before an amount of the customer's own is confirmed."""
    values = {"proposal": formats.euro(proposal)}
    if amount < proposal:
        return message("This is less than the %(proposal)s we suggest, so more may be due later.", **values)
    if amount > max(proposal * _FAR_ABOVE_FACTOR, proposal + _FAR_ABOVE_EUROS):
        return message(
            "This is far more than the %(proposal)s we suggest. Please check the amount.", **values
        )
    return None


@transaction.atomic
def adjust(
    contract: Contract, *, on: date, kwh: Decimal | None = None, amount: Decimal | None = None
) -> InstalmentPlan:
    """At the customer's wish, once in a calendar quarter: to a new yearly use, or to whole euros.

    Until it is first requested, the amount can be corrected.
    """
    ledger.lock_contracts([contract.pk])
    catalogue = Catalogue()
    [account] = load_contracts([contract.pk], catalogue)
    if not pays_instalments(account.facts, on=max(on, contract.start)):
        raise RefusedError(message("Only a running annual contract has instalments"))
    if (allowed := next_adjustment(contract, on=on)) > on:
        raise RefusedError(
            message("The instalment can be adjusted once a quarter, next on %(day)s", day=allowed)
        )
    if amount is not None and not (
        0 < amount <= LARGEST_INSTALMENT and amount == round_half_up(amount, places=0)
    ):
        raise RefusedError(
            message("An instalment is whole euros, from 1 to %(most)s", most=LARGEST_INSTALMENT)
        )
    if kwh is not None and kwh < 0:
        raise RefusedError(message("The yearly use cannot be negative"))
    before = current_plan(contract)
    if kwh is None:
        kwh = before.kwh if before else contract.annual_kwh
    try:
        plan = estimated_plan(account, kwh, catalogue, on=max(on, contract.start))
    except CannotBillError as hold:
        raise RefusedError(hold.detail) from hold
    plan.set_on, plan.reason = on, _Reason.ADJUSTED
    plan.amount = plan.amount if amount is None else amount
    plan.previous_amount = before.amount if before else None
    plan.save()
    return plan


def next_adjustment(contract: Contract, *, on: date) -> date:
    adjusted = _adjustments(contract).filter(set_on__gte=quarter_start(on))
    return month_start(quarter_start(on), 3) if adjusted.filter(_was_requested()).exists() else on


def correctable(contract: Contract) -> bool:
    """Whether the amount in force is the customer's own, and has not been requested yet."""
    plan = current_plan(contract)
    return plan is not None and _adjustments(contract).filter(~_was_requested(), pk=plan.pk).exists()


def _adjustments(contract: Contract) -> QuerySet[InstalmentPlan]:
    return contract.plans.filter(reason=_Reason.ADJUSTED)


def _was_requested() -> Exists:
    requests = LedgerEntry.objects.filter(contract=OuterRef("contract"), kind=LedgerEntry.Kind.INSTALMENT)
    return Exists(requests.filter(day__gte=OuterRef("set_on"), amount=OuterRef("amount")))


@transaction.atomic
def refuse_rise(contract: Contract, *, on: date) -> InstalmentPlan:
    """Goes back to the amount before the latest rise, also for the requests that are not due or not paid."""
    ledger.lock_contracts([contract.pk])
    risen = current_plan(contract)
    if risen is None or risen.previous_amount is None or not risen.can_be_refused:
        raise RefusedError(message("There is no rise of the instalment to refuse"))
    _lower_requests(risen, by=risen.amount - risen.previous_amount, on=on)
    return contract.plans.create(
        set_on=on,
        reason=_Reason.REFUSED,
        amount=risen.previous_amount,
        previous_amount=risen.amount,
        kwh=risen.kwh,
        estimate=risen.estimate,
    )


def _lower_requests(risen: InstalmentPlan, *, by: Decimal, on: date) -> None:
    """A debit that has left for the bank is made all the same. What it takes too much is set off later."""
    contract = risen.contract
    billed_until = Invoice.objects.standing().filter(contract=contract).aggregate(day=Max("last_day"))["day"]
    requests = contract.entries.filter(
        Q(due_on__gte=on) | Q(open_item__amount__gte=by),
        kind=LedgerEntry.Kind.INSTALMENT,
        amount=risen.amount,
        day__gte=risen.set_on,
        towards__gt=billed_until or date.min,
        reversal=None,
    )
    done = set(contract.entries.filter(key__startswith=LOWERED).values_list("key", flat=True))
    lowered = {one.pk: _lowering(one, by=by, on=on) for one in requests if f"{LOWERED}{one.pk}" not in done}
    items_will_change.send(LedgerEntry, entry_ids=lowered, on=on)
    with_the_bank = set(contract.open_items.filter(in_transit=True).values_list("pk", flat=True))
    ledger.post(
        list(lowered.values()),
        meant_for={entry.key: [pk] for pk, entry in lowered.items() if pk not in with_the_bank},
    )


def _lowering(request: LedgerEntry, *, by: Decimal, on: date) -> LedgerEntry:
    day = max(on, request.day)
    return LedgerEntry(
        contract_id=request.contract_id,
        key=f"{LOWERED}{request.pk}",
        kind=LedgerEntry.Kind.TAKEN_BACK,
        day=day,
        due_on=day,
        amount=-by,
        vat=vat_contained(request.amount - by) - request.vat,
        reference=request.reference,
        towards=request.towards,
    )
