"""Monthly instalments of annual contracts: their plans, the requests, and the customer's rights."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.invoicing.drafting import PAYMENT_TERM, Draft, Outcome, check_issuer, holding_only_this
from billing.invoicing.ledger import lock_contracts
from billing.invoicing.loading import LoadedContract, load_contracts
from billing.invoicing.models import InstalmentPlan, Invoice, LedgerEntry
from common.messages import RefusedError, message
from common.money import ZERO, round_half_up, total, vat_contained
from common.periods import FOREVER, Period, month_start, quarter_start, years_after
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.holds import CannotBillError
from engine.lines import Kind

LARGEST_INSTALMENT = Decimal(10_000)

Reason = InstalmentPlan.Reason
Use = tuple[Period, Decimal]  # billed days, and their kWh


@dataclass
class Requests:
    """What a batch adds: nothing of it is stored yet. `holds` are by contract id."""

    plans: list[InstalmentPlan] = field(default_factory=list)
    entries: list[LedgerEntry] = field(default_factory=list)
    holds: dict[int, CannotBillError] = field(default_factory=dict)


def pays_instalments(contract: facts.Contract, *, on: date) -> bool:
    is_running = contract.start <= on < (contract.stop or FOREVER)
    return is_running and bool(contract.terms) and not contract.feed_in and not contract.terms_on(on).monthly


def current_plan(contract: Contract) -> InstalmentPlan | None:
    return contract.plans.order_by("pk").last()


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
                elif _social_tariff_changed(account.facts, plan, on=on):
                    plan = _plan_for_social_tariff(account, plan, catalogue, on=on)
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
    catalogue, plans = Catalogue(), list(contract.plans.order_by("pk"))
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
    plan.reason, plan.previous_amount = Reason.AMENDED, current.amount
    plan.amount = min(plan.amount, wish.amount) if wish else plan.amount
    if (plan.amount, plan.kwh) == (current.amount, current.kwh):
        return []
    _show_on_last(drafts, plan)
    return [plan]


def load_uses(contract_ids: Collection[int]) -> dict[int, list[Use]]:
    uses: dict[int, list[Use]] = defaultdict(list)
    if not contract_ids:
        return uses
    invoices = Invoice.objects.standing().filter(contract__in=contract_ids).order_by("first_day")
    for contract_id, first, last, kwh in invoices.values_list("contract", "first_day", "last_day", "kwh"):
        uses[contract_id].append((Period.inclusive(first, last), kwh))
    return uses


def yearly_kwh(contract: facts.Contract, uses: Sequence[Use], catalogue: Catalogue) -> Decimal:
    """Last year's kWh. Where the invoices cover more or less than a year, the day weights scale them."""
    if not uses:
        return contract.annual_kwh
    year = Period(years_after(uses[-1][0].stop, -1), uses[-1][0].stop)
    recent = [(period, kwh) for period, kwh in uses if period & year]
    billed, kwh = Period(recent[0][0].start, year.stop), total(kwh for _, kwh in recent)
    if billed.days < estimates.DAYS_THAT_TELL_A_YEAR:
        return contract.annual_kwh
    return estimates.scaled_to_year(contract, billed, kwh, reference=catalogue.reference)


def estimated_plan(
    account: LoadedContract, kwh: Decimal, catalogue: Catalogue, *, on: date
) -> InstalmentPlan:
    """Unsaved, and without a reason. Raises `CannotBillError` if no price or rate was ever known."""
    year = estimates.yearly_cost(account.facts, kwh, on=on, reference=catalogue.reference)
    estimate = {
        "energy": year.net - year.net_of(Kind.GRID, Kind.LEVY),
        "grid": year.net_of(Kind.GRID),
        "levies": year.net_of(Kind.LEVY),
        "vat": year.vat,
        "gross": year.gross,
        "energy_price": year.prices[0].price.value,
        "social": _has_social_tariff(account.facts, on=on),
    }
    amount = estimates.monthly_instalment(year)
    return InstalmentPlan(contract_id=account.row.pk, set_on=on, amount=amount, kwh=kwh, estimate=estimate)


@transaction.atomic
def adjust(
    contract: Contract, *, on: date, kwh: Decimal | None = None, amount: Decimal | None = None
) -> InstalmentPlan:
    """At the customer's wish, once in a calendar quarter: to a new yearly use, or to whole euros."""
    lock_contracts([contract.pk])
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
    plan.set_on, plan.reason = on, Reason.ADJUSTED
    plan.amount = plan.amount if amount is None else amount
    plan.previous_amount = before.amount if before else None
    plan.save()
    return plan


def next_adjustment(contract: Contract, *, on: date) -> date:
    adjusted = contract.plans.filter(reason=Reason.ADJUSTED, set_on__gte=quarter_start(on))
    return month_start(quarter_start(on), 3) if adjusted.exists() else on


@transaction.atomic
def refuse_rise(contract: Contract, *, on: date) -> InstalmentPlan:
    """Goes back to the amount before the latest rise. Requests that were made stay as they are."""
    lock_contracts([contract.pk])
    risen = current_plan(contract)
    if risen is None or risen.previous_amount is None or not risen.can_be_refused:
        raise RefusedError(message("There is no rise of the instalment to refuse"))
    return contract.plans.create(
        set_on=on,
        reason=Reason.REFUSED,
        amount=risen.previous_amount,
        previous_amount=risen.amount,
        kwh=risen.kwh,
        estimate=risen.estimate,
    )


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


def _plan_by_use(
    outcome: Outcome, billed: Sequence[Use], before: InstalmentPlan | None, catalogue: Catalogue, *, on: date
) -> InstalmentPlan:
    uses = [*billed, *((draft.bill.period, draft.invoice.kwh) for draft in outcome.drafts)]
    kwh = yearly_kwh(outcome.account.facts, uses, catalogue)
    plan = estimated_plan(outcome.account, kwh, catalogue, on=on)
    plan.reason = Reason.INVOICE if uses else Reason.START
    plan.previous_amount = before.amount if before else None
    return plan


def _has_social_tariff(contract: facts.Contract, *, on: date) -> bool:
    return any(on in period for period in contract.social)


def _social_tariff_changed(contract: facts.Contract, plan: InstalmentPlan, *, on: date) -> bool:
    """A plan that does not say whether it has the social tariff in it is judged by its date."""
    had_it = plan.estimate.get("social", _has_social_tariff(contract, on=plan.set_on))
    # A take-over is dated by its import, and runs for earlier days may follow it.
    is_back_dated = on < plan.set_on and (had_it or plan.reason != Reason.IMPORTED)
    return not is_back_dated and had_it != _has_social_tariff(contract, on=on)


def _plan_for_social_tariff(
    account: LoadedContract, before: InstalmentPlan, catalogue: Catalogue, *, on: date
) -> InstalmentPlan:
    """For the same kWh. Getting the social tariff never raises the instalment."""
    plan = estimated_plan(account, before.kwh, catalogue, on=on)
    plan.reason, plan.previous_amount = Reason.SOCIAL, before.amount
    if _has_social_tariff(account.facts, on=on):
        plan.amount = min(plan.amount, before.amount)
    return plan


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
