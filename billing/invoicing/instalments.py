"""Monthly instalments of annual contracts: their plans and requests. The rest is offered here too."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.invoicing.drafting import PAYMENT_TERM, Draft, Outcome, check_issuer, holding_only_this
from billing.invoicing.instalment_estimates import (
    Use,
    current_plan,
    estimated_plan,
    load_uses,
    pays_instalments,
    yearly_kwh,
)
from billing.invoicing.instalment_wishes import (
    LARGEST_INSTALMENT,
    adjust,
    correctable,
    next_adjustment,
    refuse_rise,
    standing_plans,
    take_back,
    warning_about,
)
from billing.invoicing.loading import LoadedContract, load_contracts
from billing.invoicing.models import InstalmentPlan, Invoice, LedgerEntry
from common.money import ZERO, vat_contained
from common.periods import month_start
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import facts
from engine.holds import CannotBillError

__all__ = [
    "LARGEST_INSTALMENT",
    "Requests",
    "Use",
    "adjust",
    "correctable",
    "current_plan",
    "estimated_plan",
    "load_uses",
    "next_adjustment",
    "next_request_on",
    "pays_instalments",
    "prepare_requests",
    "refuse_rise",
    "replan_after_correction",
    "standing_plans",
    "take_back",
    "warning_about",
    "yearly_kwh",
]

Reason = InstalmentPlan.Reason
_Reliefs = dict[str, str]  # as `facts.Contract.reliefs_on` gives them


@dataclass
class Requests:
    """What a batch adds: nothing of it is stored yet. `holds` are by contract id."""

    plans: list[InstalmentPlan] = field(default_factory=list)
    entries: list[LedgerEntry] = field(default_factory=list)
    holds: dict[int, CannotBillError] = field(default_factory=dict)


def next_request_on(contract: Contract, *, on: date) -> date:
    """That very day, or the next first of a month if this month's instalment was requested."""
    return month_start(on, 1) if _requested([contract.pk], on=on) else on


def prepare_requests(outcomes: Sequence[Outcome], catalogue: Catalogue, *, on: date) -> Requests:
    """New plans where they are due, and the requests for the month of `on`."""
    paying = {o.account.row.pk: o for o in outcomes if pays_instalments(o.account.facts, on=on)}
    plans, requested = _current_plans(paying), _requested(paying, on=on)
    by_use = {pk for pk, outcome in paying.items() if _closes_a_year(outcome.drafts) or pk not in plans}
    uses, requests = load_uses(by_use), Requests()
    for pk, outcome in paying.items():
        account, plan = outcome.account, plans.get(pk)
        try:
            with holding_only_this(account):
                check_issuer(catalogue.suppliers[account.row.supplier_id])
                if plan is None or pk in by_use:
                    plan = _plan_by_use(outcome, uses[pk], plan, catalogue, on=on)
                elif _reliefs_changed(account.facts, plan, on=on):
                    plan = _plan_for_reliefs(account, plan, catalogue, on=on)
        except CannotBillError as hold:
            requests.holds[pk] = hold
            continue
        if plan.pk is None:
            requests.plans.append(plan)
            _show_on_last(outcome.drafts, plan)
        if plan.amount and pk not in requested and account.facts.open_from <= on:
            requests.entries.append(_request(account, plan.amount, on=on))
    return requests


def replan_after_correction(contract: Contract, drafts: Sequence[Draft], *, on: date) -> list[InstalmentPlan]:
    """The unsaved plan, if any, that follows from corrected invoices; the last draft then shows it.

    Call it once the cancellations are stored, and before `drafts` are. An amount that the customer has
    chosen since the last invoice stays, and one that they kept by refusing a rise is not exceeded.
    """
    catalogue, plans = Catalogue(), standing_plans(contract)
    accounts = load_contracts([contract.pk], catalogue)
    if not (plans and accounts and pays_instalments(accounts[0].facts, on=on)):
        return []
    [account], current, wish = accounts, plans[-1], _wish_since_last_invoice(plans)
    if wish and wish.reason == Reason.ADJUSTED:
        return []
    invoices = [*Invoice.objects.standing().filter(contract=contract), *(draft.invoice for draft in drafts)]
    closing = _up_to_the_last_year_end(invoices)
    if not closing and not any(plan.reason in (Reason.INVOICE, Reason.AMENDED) for plan in plans):
        return []
    kwh = yearly_kwh(account.facts, [(invoice.period, invoice.kwh) for invoice in closing], catalogue)
    if kwh == current.kwh and not (closing and closing[-1].pk is None):
        return []
    try:
        plan = estimated_plan(account, max(kwh, ZERO), catalogue, on=on)
    except CannotBillError:  # the invoices are right all the same, and the next one sets the instalment
        return []
    plan.reason, plan.previous_amount = Reason.AMENDED, max(current.amount, _amount_before_the_error(plans))
    plan.amount = min(plan.amount, wish.amount) if wish else plan.amount
    if (plan.amount, plan.kwh) == (current.amount, current.kwh):
        return []
    _show_on_last(drafts, plan)
    return [plan]


def _current_plans(contract_ids: Collection[int]) -> dict[int, InstalmentPlan]:
    if not contract_ids:
        return {}
    plans = InstalmentPlan.objects.filter(contract__in=contract_ids).order_by("pk")
    return {plan.contract_id: plan for plan in plans}


def _requested(contract_ids: Collection[int], *, on: date) -> set[int]:
    """The contracts that were asked for the instalment of that day's month."""
    if not contract_ids:
        return set()
    entries = LedgerEntry.objects.filter(key__in=[_key(pk, on) for pk in contract_ids])
    return set(entries.values_list("contract", flat=True))


def _closes_a_year(drafts: Sequence[Draft]) -> bool:
    """Or ends monthly billing. An interim invoice leaves the plan as it is."""
    return any(draft.invoice.occasion != Invoice.Occasion.INTERIM for draft in drafts)


def _up_to_the_last_year_end(invoices: Sequence[Invoice]) -> list[Invoice]:
    """Oldest first, without the interim invoices at the end."""
    kept = sorted(invoices, key=lambda invoice: invoice.first_day)
    while kept and kept[-1].occasion == Invoice.Occasion.INTERIM:
        kept.pop()
    return kept


def _wish_since_last_invoice(plans: Sequence[InstalmentPlan]) -> InstalmentPlan | None:
    for plan in reversed(plans):
        if plan.reason in (Reason.ADJUSTED, Reason.REFUSED):
            return plan
        if plan.reason == Reason.INVOICE:
            break
    return None


def _amount_before_the_error(plans: Sequence[InstalmentPlan]) -> Decimal:
    """The latest that rests on no corrected invoice. Whoever refuses a rise does not fall below it."""
    plan = next((plan for plan in reversed(plans) if plan.reason != Reason.AMENDED), plans[0])
    return (plan.previous_amount or ZERO) if plan.reason == Reason.INVOICE else plan.amount


def _plan_by_use(
    outcome: Outcome, billed: Sequence[Use], before: InstalmentPlan | None, catalogue: Catalogue, *, on: date
) -> InstalmentPlan:
    uses = [*billed, *((draft.bill.period, draft.invoice.kwh) for draft in outcome.drafts)]
    kwh = yearly_kwh(outcome.account.facts, uses, catalogue)
    plan = estimated_plan(outcome.account, kwh, catalogue, on=on)
    plan.reason = Reason.INVOICE if uses else Reason.START
    plan.previous_amount = before.amount if before else None
    return plan


def _reliefs_in(plan: InstalmentPlan, contract: facts.Contract) -> _Reliefs:
    """A plan that does not say which it has in it is judged by its date."""
    if "reliefs" in plan.estimate:
        return dict(plan.estimate["reliefs"])
    had = contract.reliefs_on(plan.set_on) if plan.reason == Reason.IMPORTED else {}
    residents = had.pop("social", "0")
    if plan.estimate.get("social", any(plan.set_on in days for days in contract.social)):
        had["social"] = residents
    return had


def _reliefs_changed(contract: facts.Contract, plan: InstalmentPlan, *, on: date) -> bool:
    had = _reliefs_in(plan, contract)
    # A take-over is dated by its import, and runs for earlier days may follow it.
    is_back_dated = on < plan.set_on and bool(had or plan.reason != Reason.IMPORTED)
    return not is_back_dated and had != contract.reliefs_on(on)


def _plan_for_reliefs(
    account: LoadedContract, before: InstalmentPlan, catalogue: Catalogue, *, on: date
) -> InstalmentPlan:
    """For the same kWh. Gaining relief never raises the instalment."""
    plan = estimated_plan(account, before.kwh, catalogue, on=on)
    plan.reason, plan.previous_amount = Reason.SOCIAL, before.amount
    if not _has_lost_relief(_reliefs_in(before, account.facts), plan.estimate["reliefs"]):
        plan.amount = min(plan.amount, before.amount)
    return plan


def _has_lost_relief(had: _Reliefs, has: _Reliefs) -> bool:
    has_fewer_residents = int(has.get("social", 0)) < int(had.get("social", 0))
    is_no_longer_exempt = had.get("levies") == facts.LevyStatus.EXEMPT != has.get("levies")
    return bool(had.keys() - has.keys()) or has_fewer_residents or is_no_longer_exempt


def _show_on_last(drafts: Sequence[Draft], plan: InstalmentPlan) -> None:
    if drafts:
        shown = {name: getattr(plan, name) for name in ("amount", "previous_amount", "kwh")}
        drafts[-1].invoice.snapshot["next_instalment"] = shown


def _key(contract_id: int, day: date) -> str:
    return f"instalment:{contract_id}:{day:%Y-%m}"


def _request(account: LoadedContract, amount: Decimal, *, on: date) -> LedgerEntry:
    return LedgerEntry(
        contract_id=account.row.pk,
        key=_key(account.row.pk, on),
        kind=LedgerEntry.Kind.INSTALMENT,
        day=on,
        due_on=on + PAYMENT_TERM,
        amount=amount,
        vat=vat_contained(amount),
        reference=f"{account.row.number} {on:%m/%Y}",
        towards=max(month_start(on), account.facts.open_from),
    )
