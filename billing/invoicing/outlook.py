"""What a contract will probably cost: estimates for clerks and customers. Nothing here is stored."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.invoicing.instalments import load_uses, yearly_kwh
from billing.invoicing.loading import LoadedContract, load_contracts, load_values
from billing.invoicing.models import LedgerEntry
from common.messages import RefusedError, message
from common.money import round_half_up, total
from common.periods import DAY, FOREVER, Period, years_after
from contracts.agreements.models import Contract
from contracts.metering.models import Reading
from contracts.metering.readings import latest_reading, record_reading
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Commodity
from engine import estimates
from engine.bill import Bill
from engine.holds import CannotBillError
from engine.schedule import next_period


@dataclass(frozen=True)
class Forecast:
    """The next invoice as it looks today, and the instalments that were requested towards it."""

    bill: Bill
    instalments: Decimal
    yearly_kwh: Decimal


def forecast(contract: Contract, *, on: date, catalogue: Catalogue | None = None) -> Forecast | None:
    """None if everything is billed. Raises `CannotBillError` if a price or rate was never known."""
    catalogue = catalogue or Catalogue()
    accounts = load_contracts([contract.pk], catalogue)
    if not accounts or (period := _open_period(accounts[0], on=on)) is None:
        return None
    [account] = accounts
    load_values(accounts, until=period.stop)
    kwh = yearly_kwh(account.facts, load_uses([contract.pk])[contract.pk], catalogue)
    stop = FOREVER if period.stop == account.facts.stop else period.stop
    requested = LedgerEntry.objects.filter(contract=contract, towards__gte=period.start, towards__lt=stop)
    bill = estimates.forecast(account.facts, period, kwh, reference=catalogue.reference)
    return Forecast(bill, total(requested.values_list("amount", flat=True)), kwh)


def expected_register(contract: Contract, *, day: date) -> tuple[Decimal, Decimal | None]:
    """The register at the end of `day` by last year's use, and the conversion factor that this assumes."""
    point, catalogue = contract.metering_point, Catalogue()
    last = latest_reading(point, until=day - DAY)
    if last is None:
        raise RefusedError(message("There is no earlier reading to estimate from"))
    converted = (
        Reading.objects.filter(meter__metering_point=point).exclude(factor=None).order_by("day").last()
    )
    factor = converted.factor if converted else None
    if factor is None and point.commodity == Commodity.GAS:
        raise RefusedError(message("There is no earlier conversion factor to estimate with"))
    [account] = load_contracts([contract.pk], catalogue)
    days = Period.inclusive(last.day if last.reason in ("start", "install") else last.day + DAY, day)
    yearly = yearly_kwh(account.facts, load_uses([contract.pk])[contract.pk], catalogue)
    try:
        kwh = estimates.expected_kwh(account.facts, days, yearly, reference=catalogue.reference)
    except CannotBillError as hold:
        raise RefusedError(hold.detail) from hold
    register = round_half_up(last.value + kwh / (factor or 1), places=0)
    return (register % 10**last.meter.digits if last.meter.digits else register), factor


def estimate_reading(contract: Contract, *, day: date, reason: str) -> Reading:
    """Stores the expected register as a reading that invoices mark as estimated."""
    point = contract.metering_point
    if Reading.objects.filter(meter__metering_point=point, day__gte=day).exclude(origin="estimated").exists():
        raise RefusedError(message("The meter was read on or after %(day)s", day=day))
    value, factor = expected_register(contract, day=day)
    return record_reading(
        point, day=day, value=value, reason=reason, origin=Reading.Origin.ESTIMATED, factor=factor
    )


def _open_period(account: LoadedContract, *, on: date) -> Period | None:
    """Until an annual reading has closed it, the period is taken to last a year, or until today."""
    contract, due = account.facts, next_period(account.facts)
    if contract.open_from >= (contract.stop or FOREVER):
        return None
    a_year = max(years_after(contract.open_from), on)
    return Period(contract.open_from, min(due.period.stop, a_year) if due else a_year)
