"""What a customer may ask of the instalment: another amount, or to keep the one before a rise."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from billing.invoicing import ledger
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.instalment_estimates import current_plan, estimated_plan, pays_instalments
from billing.invoicing.loading import load_contracts
from billing.invoicing.models import InstalmentPlan, Invoice, LedgerEntry, OpenItem
from billing.invoicing.models.ledger import LOWERED, RAISED
from billing.invoicing.signals import items_will_change
from common.framework import formats
from common.messages import Message, RefusedError, message
from common.money import round_half_up, total, vat_contained
from common.periods import month_start, quarter_start
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.naming import in_words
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
        raise RefusedError(in_words(hold.detail)) from hold
    plan.set_on, plan.reason = on, _Reason.ADJUSTED
    plan.amount = plan.amount if amount is None else amount
    plan.previous_amount = before.amount if before else None
    plan.save()
    return plan


def next_adjustment(contract: Contract, *, on: date) -> date:
    adjusted = _adjustments(contract).filter(set_on__gte=quarter_start(on))
    used = set(adjusted.filter(_was_requested()))
    return month_start(quarter_start(on), 3) if used and used & set(standing_plans(contract)) else on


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
    since = standing_plans(contract)[-1].set_on
    unpaid = Q(due_on__gte=on) | Q(open_item__amount__gte=risen.amount - risen.previous_amount)
    _bring_to(
        risen.previous_amount, _unbilled(contract).filter(unpaid, amount=risen.amount, day__gte=since), on=on
    )
    return contract.plans.create(
        set_on=on,
        reason=_Reason.REFUSED,
        amount=risen.previous_amount,
        previous_amount=risen.amount,
        kwh=risen.kwh,
        estimate=risen.estimate,
    )


def standing_plans(contract: Contract) -> list[InstalmentPlan]:
    """Oldest first, without those that were taken back and those that say so."""
    plans: list[InstalmentPlan] = []
    for plan in contract.plans.order_by("pk"):
        if plan.reason == _Reason.RESTORED:
            plans.pop()
        else:
            plans.append(plan)
    return plans


@transaction.atomic
def take_back(plan: InstalmentPlan, *, on: date) -> InstalmentPlan:
    """An adjustment or refusal was a mistake. The amount before holds again, also for its requests."""
    contract = plan.contract
    ledger.lock_contracts([contract.pk])
    *earlier, latest = standing_plans(contract)
    if latest != plan or plan.reason not in (_Reason.ADJUSTED, _Reason.REFUSED):
        raise RefusedError(message("The instalment was set again since"))
    if not earlier:
        raise RefusedError(message("There was no instalment before. Adjust it to the right amount instead"))
    before = earlier[-1]
    affected = Q(amount=plan.amount, day__gte=plan.set_on)
    if plan.reason == _Reason.REFUSED:
        affected |= Q(amount=before.amount, day__gte=before.set_on)
    _bring_to(before.amount, _unbilled(contract).filter(affected), on=on)
    return contract.plans.create(
        set_on=on,
        reason=_Reason.RESTORED,
        amount=before.amount,
        previous_amount=before.previous_amount if before.can_be_refused else None,
        kwh=before.kwh,
        estimate=before.estimate,
    )


def _unbilled(contract: Contract) -> QuerySet[LedgerEntry]:
    billed_until = Invoice.objects.standing().filter(contract=contract).aggregate(day=Max("last_day"))["day"]
    return contract.entries.filter(
        kind=LedgerEntry.Kind.INSTALMENT, towards__gt=billed_until or date.min, reversal=None
    )


def _bring_to(amount: Decimal, requests: QuerySet[LedgerEntry], *, on: date) -> None:
    """A debit that has left for the bank is made all the same. What it takes too much is set off later."""
    differences = {one.pk: entry for one in requests if (entry := _difference(one, amount, on=on)).amount}
    lowered = {pk: entry for pk, entry in differences.items() if entry.amount < 0}
    items_will_change.send(LedgerEntry, entry_ids=lowered, on=on)
    with_the_bank = set(OpenItem.objects.filter(pk__in=lowered, in_transit=True).values_list("pk", flat=True))
    ledger.post(
        list(differences.values()),
        meant_for={entry.key: [pk] for pk, entry in lowered.items() if pk not in with_the_bank},
    )


def _difference(request: LedgerEntry, amount: Decimal, *, on: date) -> LedgerEntry:
    """The entry by which the request, with those that have lowered or raised it, comes to `amount`."""
    earlier = list(request.contract.entries.filter(key__regex=rf"^({LOWERED}|{RAISED}){request.pk}(:|$)"))
    by, day = amount - total(one.amount for one in (request, *earlier)), max(on, request.day)
    return LedgerEntry(
        contract_id=request.contract_id,
        key=f"{LOWERED if by < 0 else RAISED}{request.pk}{f':{len(earlier)}' if earlier else ''}",
        kind=LedgerEntry.Kind.TAKEN_BACK,
        day=day,
        due_on=day if by < 0 else day + PAYMENT_TERM,
        amount=by,
        vat=vat_contained(amount) - total(one.vat for one in (request, *earlier)),
        reference=request.reference,
        towards=request.towards,
    )
