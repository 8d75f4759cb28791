"""Monthly instalments of annual contracts: their plans, the requests, and the customer's rights."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.invoicing.drafting import PAYMENT_TERM, Outcome, check_issuer, holding_only_this
from billing.invoicing.ledger import lock_contracts
from billing.invoicing.loading import LoadedContract, load_contracts
from billing.invoicing.models import InstalmentPlan, Invoice, LedgerEntry
from common.messages import RefusedError, message
from common.money import round_half_up, total, vat_contained
from common.periods import FOREVER, Period, month_start, quarter_start, years_after
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.holds import CannotBillError
from engine.lines import Kind

LARGEST_INSTALMENT = Decimal(10_000)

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


def prepare_requests(outcomes: Sequence[Outcome], catalogue: Catalogue, *, on: date) -> Requests:
    """New plans where a contract has none or was just billed, and the requests for the month of `on`."""
    paying = {o.account.row.pk: o for o in outcomes if pays_instalments(o.account.facts, on=on)}
    amounts = dict(
        InstalmentPlan.objects.filter(contract__in=paying).order_by("pk").values_list("contract", "amount")
    )
    keys = {pk: f"instalment:{pk}:{on:%Y-%m}" for pk in paying}
    requested = set(LedgerEntry.objects.filter(key__in=keys.values()).values_list("key", flat=True))
    replanned = {pk for pk, outcome in paying.items() if _closes_a_year(outcome) or pk not in amounts}
    uses, requests = load_uses(replanned), Requests()
    for pk, outcome in paying.items():
        account = outcome.account
        try:
            with holding_only_this(account):
                check_issuer(catalogue.suppliers[account.row.supplier_id])
                if pk in replanned:
                    use = uses[pk] + [(draft.bill.period, draft.invoice.kwh) for draft in outcome.drafts]
                    plan = estimated_plan(
                        account, yearly_kwh(account.facts, use, catalogue), catalogue, on=on
                    )
                    plan.reason = InstalmentPlan.Reason.INVOICE if use else InstalmentPlan.Reason.START
                    plan.previous_amount, amounts[pk] = amounts.get(pk), plan.amount
                    requests.plans.append(plan)
        except CannotBillError as hold:
            requests.holds[pk] = hold
            continue
        if outcome.drafts and pk in replanned:
            outcome.drafts[-1].invoice.snapshot["next_instalment"] = {
                name: getattr(requests.plans[-1], name) for name in ("amount", "previous_amount", "kwh")
            }
        if amounts[pk] and keys[pk] not in requested and account.facts.open_from <= on:
            requests.entries.append(_request(account, amounts[pk], key=keys[pk], on=on))
    return requests


def load_uses(contract_ids: Collection[int]) -> dict[int, list[Use]]:
    uses = defaultdict(list)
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
    plan.set_on, plan.reason = on, InstalmentPlan.Reason.ADJUSTED
    plan.amount = plan.amount if amount is None else amount
    plan.previous_amount = before.amount if before else None
    plan.save()
    return plan


def next_adjustment(contract: Contract, *, on: date) -> date:
    adjusted = contract.plans.filter(reason=InstalmentPlan.Reason.ADJUSTED, set_on__gte=quarter_start(on))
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
        reason=InstalmentPlan.Reason.REFUSED,
        amount=risen.previous_amount,
        previous_amount=risen.amount,
        kwh=risen.kwh,
        estimate=risen.estimate,
    )


def _closes_a_year(outcome: Outcome) -> bool:
    """Or ends monthly billing. An interim invoice leaves the plan as it is."""
    return any(draft.invoice.occasion != Invoice.Occasion.INTERIM for draft in outcome.drafts)


def _request(account: LoadedContract, amount: Decimal, *, key: str, on: date) -> LedgerEntry:
    return LedgerEntry(
        contract_id=account.row.pk,
        key=key,
        kind=LedgerEntry.Kind.INSTALMENT,
        day=on,
        due_on=on + PAYMENT_TERM,
        amount=amount,
        vat=vat_contained(amount),
        reference=f"{account.row.number} {on:%m/%Y}",
        towards=max(month_start(on), account.facts.open_from),
    )
