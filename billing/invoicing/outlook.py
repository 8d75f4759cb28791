"""What a contract will probably cost: estimates for clerks and customers. Nothing here is stored."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.invoicing import readings
from billing.invoicing.instalments import load_uses, yearly_kwh
from billing.invoicing.loading import LoadedContract, load_contracts, load_values
from billing.invoicing.models import LedgerEntry
from common.money import total
from common.periods import FOREVER, Period, years_after
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import estimates
from engine.bill import Bill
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


def _open_period(account: LoadedContract, *, on: date) -> Period | None:
    """Until an annual reading has closed it, the period is taken to last a year, or until today."""
    contract, due = account.facts, next_period(account.facts)
    if contract.open_from >= (contract.stop or FOREVER):
        return None
    a_year = max(years_after(contract.open_from), on)
    return Period(contract.open_from, min(due.period.stop, a_year) if due else a_year)


# Released names
expected_register = readings.expected_register
estimate_reading = readings.estimate_reading
