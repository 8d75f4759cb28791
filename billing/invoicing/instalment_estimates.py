"""Who pays instalments, and the amount that their use and prices suggest."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal

from billing.invoicing.loading import LoadedContract
from billing.invoicing.models import InstalmentPlan, Invoice
from common.money import total
from common.periods import FOREVER, Period, years_after
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.lines import Kind

Use = tuple[Period, Decimal]  # billed days, and their kWh


def pays_instalments(contract: facts.Contract, *, on: date) -> bool:
    is_running = contract.start <= on < (contract.stop or FOREVER)
    return is_running and bool(contract.terms) and not contract.feed_in and not contract.terms_on(on).monthly


def current_plan(contract: Contract) -> InstalmentPlan | None:
    return contract.plans.order_by("pk").last()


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
    reliefs = account.facts.reliefs_on(on)
    estimate = {
        "energy": year.net - year.net_of(Kind.GRID, Kind.LEVY),
        "grid": year.net_of(Kind.GRID),
        "levies": year.net_of(Kind.LEVY),
        "vat": year.vat,
        "gross": year.gross,
        "energy_price": year.prices[0].price.value,
        "social": "social" in reliefs,
        "reliefs": reliefs,
    }
    amount = estimates.monthly_instalment(year)
    return InstalmentPlan(contract_id=account.row.pk, set_on=on, amount=amount, kwh=kwh, estimate=estimate)
