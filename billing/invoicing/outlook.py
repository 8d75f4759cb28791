"""What a contract will probably cost, signed or not. Every page takes its forecast from here.

The engine does the arithmetic, and nothing is stored.
"""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_CEILING, Decimal
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from billing.invoicing import forecasting, instalments, readings
from billing.invoicing.forecasting import expected_yearly_kwh, first_forecast
from billing.invoicing.loading import contract_facts, load_contracts, load_values
from billing.invoicing.models import InstalmentPlan
from common.money import ZERO
from common.periods import Period, month_start, years_after
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.bill import Bill
from engine.holds import CannotBillError, Reason
from engine.lines import Kind
from engine.usage import Usage


@dataclass(frozen=True)
class Coverage:
    """The next invoice against its instalments: those `requested`, and `count` more of `amount` each."""

    bill: Bill
    requested: Decimal
    count: int
    amount: Decimal | None

    @property
    def to_come(self) -> Decimal | None:
        if not self.count:
            return ZERO
        return None if self.amount is None else self.count * self.amount

    @property
    def instalments(self) -> Decimal | None:
        """Requested and to come."""
        return None if self.to_come is None else self.requested + self.to_come

    @property
    def left(self) -> Decimal | None:
        """Positive for a back payment. None until an instalment is set."""
        return None if self.to_come is None else self.bill.gross - self.requested - self.to_come

    @property
    def evening_out(self) -> Decimal | None:
        """The instalment that would leave no back payment, where there would be one."""
        if not (self.count and self.left and self.left > self.count):
            return None
        amount = ((self.bill.gross - self.requested) / self.count).to_integral_value(ROUND_CEILING)
        return amount if amount <= instalments.LARGEST_INSTALMENT else None


class ContractOutlook:
    """What lies ahead for a stored contract. What is not known is None.

    Outside the contract's term, `day` is its first or last one.
    """

    def __init__(self, contract: Contract, *, on: date) -> None:
        self.contract, self.on, self.catalogue = contract, on, Catalogue()
        self.day = min(max(on, contract.start), contract.period.last)
        [self.account] = load_contracts([contract.pk], self.catalogue)
        self.facts = self.account.facts

    def next_invoice(self) -> forecasting.Forecast | None:
        """None if everything is billed. Raises `CannotBillError` if a price or rate was never known."""
        return first_forecast([self.account], self.catalogue, on=self.on)

    @cached_property
    def measured(self) -> Usage | None:
        """The use since the last invoice, up to the last value or reading."""
        if self.is_all_billed or self.on < self.facts.open_from:
            return None
        days = Period.inclusive(self.facts.open_from, self.day)
        load_values([self.account], until=days.stop)
        return estimates.measured_so_far(self.facts, days, reference=self.catalogue.reference)

    def year_from(self, day: date, changed: facts.Contract | None = None) -> Bill | None:
        """Twelve months at the latest prices, of the contract as it is or as `with_terms` has changed it."""
        with suppress(CannotBillError):
            return _year(changed or self.facts, self.yearly_kwh, day, self.catalogue)
        return None

    def with_terms(self, day: date, **changes: Any) -> facts.Contract:
        """The contract as it would be with other terms from `day` on."""
        earlier = [terms for terms in self.facts.terms if terms.valid_from < day]
        return replace(
            self.facts, terms=[*earlier, self.facts.terms_on(day)._replace(valid_from=day, **changes)]
        )

    @cached_property
    def plan(self) -> InstalmentPlan | None:
        return instalments.current_plan(self.contract)

    @property
    def pays_instalments(self) -> bool:
        return instalments.pays_instalments(self.facts, on=max(self.on, self.contract.start))

    @property
    def has_instalments_ahead(self) -> bool:
        """Not once the last one before the contract's end or a change to monthly invoices is requested."""
        goes_on = instalments.pays_instalments(self.facts, on=month_start(self.day, 1))
        return self.pays_instalments and (goes_on or bool(self.coverage and self.coverage.count))

    @cached_property
    def yearly_kwh(self) -> Decimal:
        uses = instalments.load_uses([self.contract.pk])[self.contract.pk]
        with suppress(CannotBillError):
            return expected_yearly_kwh(self.facts, uses, self.catalogue)
        return self.contract.annual_kwh

    @cached_property
    def suggested(self) -> InstalmentPlan | None:
        return self.plan_for(self.yearly_kwh) if self.pays_instalments else None

    def plan_for(self, kwh: Decimal) -> InstalmentPlan | None:
        with suppress(CannotBillError):
            return instalments.estimated_plan(self.account, kwh, self.catalogue, on=self.day)
        return None

    @cached_property
    def coverage(self) -> Coverage | None:
        try:
            ahead = self.next_invoice()
        except CannotBillError:
            return None
        if ahead is None:
            return None
        amount = self.plan.amount if self.plan else None
        return Coverage(ahead.bill, ahead.instalments, self._requests_to_come(ahead.bill.period), amount)

    @property
    def is_all_billed(self) -> bool:
        return self.facts.open_from >= self.contract.period.stop

    def _requests_to_come(self, period: Period) -> int:
        """A run requests one in each calendar month, and none for a month that is past."""
        since = instalments.next_request_on(self.contract, on=self.on)
        days = [max(month.start, since) for month in period.months() if month.stop > since]
        return sum(instalments.pays_instalments(self.facts, on=day) for day in days)


@dataclass(frozen=True)
class Costs:
    """Of a contract that is not yet signed. Only its first year has the set-up fee and the free days."""

    contract: facts.Contract
    catalogue: Catalogue
    first_year: Bill

    @cached_property
    def later_year(self) -> Bill | None:
        """None if a successor tariff has no price yet."""
        try:
            return self._year_from(years_after(self.contract.start))
        except CannotBillError:
            return None

    @cached_property
    def instalment(self) -> Decimal | None:
        """None with monthly billing."""
        if self.contract.terms[0].monthly:
            return None
        return estimates.monthly_instalment(self._year_from(self.contract.start))

    @property
    def with_grid(self) -> bool:
        return self.contract.grid is not facts.GridMode.SEPARATE

    @property
    def energy_price(self) -> Decimal:
        """Net ct/kWh, the latest known."""
        return self.first_year.prices[0].price.value

    @property
    def parts(self) -> list[tuple[str, Decimal]]:
        """Of the first year. They add up to its gross amount."""
        bill = self.first_year
        parts = [
            (_("Energy"), bill.net_of(Kind.ENERGY)),
            (_("Base price"), bill.net_of(Kind.BASE)),
            (_("Set-up fee"), bill.net_of(Kind.SETUP)),
            (_("Free days and discounts"), bill.net_of(Kind.DISCOUNT)),
            (_("Grid fees"), bill.net_of(Kind.GRID)),
            (_("Levies") if self.with_grid else _("CO₂ price"), bill.net_of(Kind.LEVY)),
            (_("VAT"), bill.vat),
        ]
        return [(name, amount) for name, amount in parts if amount]

    def _year_from(self, day: date) -> Bill:
        return _year(self.contract, self.contract.annual_kwh, day, self.catalogue)


def costs_of(row: Contract, terms: Terms, catalogue: Catalogue) -> Costs | None:
    """Without grid fees where their rates were never entered; None where a price was never known."""
    contract = contract_facts(row, [terms], catalogue)
    separate = copy(contract)
    separate.grid = facts.GridMode.SEPARATE
    for attempt in (contract, separate):
        try:
            year = _first_year(attempt, catalogue)
        except CannotBillError as hold:
            if hold.reason is not Reason.MISSING_RATE:
                break
        else:
            return Costs(attempt, catalogue, year)
    return None


def quote(
    tariff_id: int,
    site: facts.Site,
    kwh: Decimal,
    *,
    on: date,
    catalogue: Catalogue,
    with_grid: bool = True,
    e_communication: bool = True,
    direct_debit: bool = True,
    binding: bool = False,
    free_days: int = 0,
) -> Bill:
    """The first year of a contract that begins on `on`, with its set-up fee and all its free days.

    It takes the latest known prices, and raises `CannotBillError` if one was never known.
    """
    contract = facts.Contract(
        number="",
        signed=on,
        start=on,
        terms=[facts.Terms(on, catalogue.tariffs[tariff_id], False, e_communication, direct_debit)],
        site=site,
        annual_kwh=kwh,
        grid=facts.GridMode.CALCULATED if with_grid else facts.GridMode.SEPARATE,
        binding=binding,
        extra_free_days=[facts.FreeDays(free_days)] if free_days else [],
    )
    return _first_year(contract, catalogue)


def _year(contract: facts.Contract, kwh: Decimal, day: date, catalogue: Catalogue) -> Bill:
    return estimates.yearly_cost(contract, kwh, on=day, reference=catalogue.reference)


def _first_year(contract: facts.Contract, catalogue: Catalogue) -> Bill:
    kwh, reference = contract.annual_kwh, catalogue.reference
    return estimates.yearly_cost(contract, kwh, on=contract.start, reference=reference, one_offs=True)


# Released names
Forecast = forecasting.Forecast
forecast, forecasts = forecasting.forecast, forecasting.forecasts
expected_register = readings.expected_register
estimate_reading = readings.estimate_reading
