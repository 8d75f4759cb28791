"""The prices and terms that hold for one contract, which need not be those that its tariff offers today."""

from collections.abc import Iterator
from copy import copy
from datetime import date
from functools import cached_property
from typing import NamedTuple

from bonuses.holdings import load_holdings
from bonuses.wording import describe, package_conditions
from common.periods import DAY, Period, month_start
from contracts.agreements.promises import promised_on
from contracts.tariffs import formula_text
from contracts.tariffs.models import Promise, Tariff
from engine import prices, tariffs
from engine.holds import CannotBillError
from exchange.product_sheets import formulas
from exchange.product_sheets.examples import worked_example
from exchange.product_sheets.prices import PriceFacts, Quote, price_facts
from web.portal.outlook import Outlook

_MOST_MONTHS = 24


class PricedDays(NamedTuple):
    """`price` is None while a value that it needs is not published."""

    days: Period
    price: Quote | None = None
    calculation: str = ""


class Package(NamedTuple):
    name: str
    benefits: list[tuple[str, str]]
    conditions: list[str]
    free_days: int


class Conditions:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.contract = outlook, outlook.contract

    @cached_property
    def tariff(self) -> Tariff:
        rows = Tariff.objects.prefetch_related("versions")
        return rows.get(code=self._billed.code)

    @cached_property
    def promise(self) -> Promise:
        return promised_on(self.contract, self.outlook.day)

    @property
    def guaranteed_until(self) -> date | None:
        stop = self._billed.guarantee_stop(self.contract.start)
        return stop - DAY if stop > self.contract.start else None

    @property
    def successor(self) -> tuple[str, date] | None:
        """The tariff that takes the contract over by itself, and when."""
        billed = self._billed
        day = billed.takeover(self.contract.signed)
        return (
            (billed.successor.name, day) if billed.successor and day and day in self.contract.period else None
        )

    @cached_property
    def facts(self) -> PriceFacts | None:
        """Of the price version that the contract has."""
        agreement, catalogue = self.outlook.agreement, self.outlook.catalogue
        if agreement is None:
            return None
        running = copy(self.tariff)
        running.offered_until = None  # else the last version on offer would stand in for later ones
        return price_facts(running, on=agreement.version.valid_from, catalogue=catalogue)

    @cached_property
    def formula(self) -> formulas.Explanation | None:
        if not (self.facts and self.facts.has_formula):
            return None
        day, catalogue = self.outlook.day, self.outlook.catalogue
        example = worked_example(self.facts, on=day, signed=self.contract.signed, catalogue=catalogue)
        return formulas.explain(self.facts, example)

    @cached_property
    def unbilled_prices(self) -> list[PricedDays]:
        """Since the last invoice, newest first. Empty where the price has stood still."""
        outlook = self.outlook
        first = max(outlook.facts.open_from, month_start(outlook.day, -_MOST_MONTHS))
        if first > outlook.day:
            return []
        months = Period(first, min(month_start(outlook.day, 1), self.contract.period.stop)).months()
        rows = [row for month in months for row in self._priced(month)]
        floats = any(row.calculation or not row.price for row in rows)
        return rows[::-1] if floats or len({row.price for row in rows}) > 1 else []

    @cached_property
    def package(self) -> Package | None:
        """As it was promised."""
        contract, chosen = self.contract, self.contract.bonus_package
        if not (chosen or self.promise.included_package_id):
            return None
        held = [
            each.benefit for each in load_holdings([contract])[contract.pk] if self.outlook.day in each.days
        ]
        if not (package := chosen or next((benefit.package for benefit in held), None)):
            return None
        commodity = contract.metering_point.commodity
        benefits = [(str(benefit), " ".join(describe(benefit, commodity=commodity))) for benefit in held]
        free_days = (contract.package_promise or package).free_days
        return Package(str(package), benefits, package_conditions(held), free_days)

    @property
    def _billed(self) -> tariffs.Tariff:
        return (self.outlook.agreement or self.outlook.facts.terms_on(self.outlook.day)).tariff

    def _priced(self, month: Period) -> Iterator[PricedDays]:
        try:
            spans = prices.energy_prices(self.outlook.facts, month, self.outlook.catalogue.reference)
        except CannotBillError:
            yield PricedDays(month)
            return
        for span in spans:
            price = span.price
            yield PricedDays(
                span.period, Quote(price.value), formula_text.calculation(price.working, price.value)
            )
