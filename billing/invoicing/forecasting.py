"""The next invoice as it looks today, for one contract or a batch."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from billing.invoicing import instalments
from billing.invoicing.loading import LoadedContract, load_contracts, load_values
from billing.invoicing.models import LedgerEntry
from common.money import total
from common.periods import FOREVER, Period, years_after
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.bill import Bill
from engine.holds import CannotBillError
from engine.schedule import next_period


@dataclass(frozen=True)
class Forecast:
    """The next invoice as it looks today, and the instalments that were requested towards it.

    `so_far` prices its days as far as they are measured. Only `forecasts` works that out.
    """

    bill: Bill
    instalments: Decimal
    yearly_kwh: Decimal
    so_far: Bill | None = None


def forecast(contract: Contract, *, on: date, catalogue: Catalogue | None = None) -> Forecast | None:
    """None if everything is billed. Raises `CannotBillError` if a price or rate was never known."""
    catalogue = catalogue or Catalogue()
    return first_forecast(load_contracts([contract.pk], catalogue), catalogue, on=on)


def forecasts(
    contract_ids: Collection[int], *, on: date, catalogue: Catalogue | None = None
) -> dict[int, Forecast]:
    """By contract id, in a fixed number of queries. One that is all billed or has no price is absent."""
    catalogue, found = catalogue or Catalogue(), {}
    for unbilled in _unbilled(load_contracts(contract_ids, catalogue), catalogue, on=on):
        with suppress(CannotBillError):
            ahead = unbilled.forecast()
            found[unbilled.account.row.pk] = replace(ahead, so_far=unbilled.so_far(ahead.yearly_kwh))
    return found


@dataclass(frozen=True)
class _Unbilled:
    account: LoadedContract
    catalogue: Catalogue
    period: Period
    uses: Sequence[tuple[Period, Decimal]]
    requested: Decimal

    def forecast(self) -> Forecast:
        kwh = expected_yearly_kwh(self.account.facts, self.uses, self.catalogue)
        return Forecast(self._bill(self.period, kwh), self.requested, kwh)

    def so_far(self, yearly_kwh: Decimal) -> Bill | None:
        known = estimates.measured_so_far(self.account.facts, self.period, reference=self.catalogue.reference)
        return self._bill(known.period, yearly_kwh) if known else None

    def _bill(self, period: Period, yearly_kwh: Decimal) -> Bill:
        return estimates.forecast(self.account.facts, period, yearly_kwh, reference=self.catalogue.reference)


def first_forecast(accounts: Sequence[LoadedContract], catalogue: Catalogue, *, on: date) -> Forecast | None:
    return next((unbilled.forecast() for unbilled in _unbilled(accounts, catalogue, on=on)), None)


def _unbilled(accounts: Sequence[LoadedContract], catalogue: Catalogue, *, on: date) -> Iterator[_Unbilled]:
    periods = {account.row.pk: days for account in accounts if (days := _open_period(account, on=on))}
    if not periods:
        return
    load_values(accounts, until=max(period.stop for period in periods.values()))
    uses, requests = instalments.load_uses(periods), defaultdict(list)
    entries = LedgerEntry.objects.filter(
        contract__in=periods, towards__gte=min(period.start for period in periods.values()), reversal=None
    )
    for pk, towards, amount in entries.values_list("contract", "towards", "amount"):
        requests[pk].append((towards, amount))
    for account in accounts:
        if period := periods.get(pk := account.row.pk):
            deducted = Period(period.start, FOREVER) if period.stop == account.facts.stop else period
            requested = total(amount for towards, amount in requests[pk] if towards and towards in deducted)
            yield _Unbilled(account, catalogue, period, uses[pk], requested)


def expected_yearly_kwh(
    contract: facts.Contract, uses: Sequence[tuple[Period, Decimal]], catalogue: Catalogue
) -> Decimal:
    if contract.feed_in:
        return estimates.yearly_yield(contract, uses, reference=catalogue.reference)
    return instalments.yearly_kwh(contract, uses, catalogue)


def _open_period(account: LoadedContract, *, on: date) -> Period | None:
    """Until an annual reading has closed it, the period is taken to last a year, or until today."""
    contract, due = account.facts, next_period(account.facts)
    if contract.open_from >= (contract.stop or FOREVER):
        return None
    a_year = max(years_after(contract.open_from), on)
    return Period(contract.open_from, min(due.period.stop, a_year) if due else a_year)
