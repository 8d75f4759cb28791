"""Grid fees and levies, calculated from the rate table or passed on from the operator's invoice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from common.messages import message
from common.money import ZERO, round_kwh, round_price, total
from common.periods import Period, years_after
from engine import renewables
from engine.facts import Contract, GridMode, LevyStatus, OperatorInvoice
from engine.holds import CannotBillError, Reason
from engine.lines import Kind, Line, Span, Unit, priced, runs
from engine.price_rules import Price
from engine.rates import RateSpan
from engine.reference import Reference
from engine.schedule import Due, Occasion, next_period
from engine.usage import Usage

ELECTRICITY_FEES = ("loss", "flat", "meter")
ELECTRICITY_LEVIES = ("electricity_tax", *renewables.LEVIES)
GAS_FEES, GAS_LEVIES = ("flat", "meter"), ("gas_tax",)
GAS_ZONE_LIMITS = (40_000, 80_000, 200_000, None)  # kWh a year
MUNICIPAL_BASIS = (Kind.ENERGY, Kind.BASE, Kind.DISCOUNT, Kind.SHARED, Kind.GRID)
SUMMER_FROM_MONTH, WINTER_FROM_MONTH = 4, 10
ROUNDING_TOLERANCE = Decimal("0.01")

_UNITS = {"ct/kWh": Unit.KWH, "EUR/month": Unit.MONTH, "EUR/year": Unit.YEAR}
_PERCENT_OF = {"%": ("energy", "grid"), "% energy": ("energy",), "% grid": ("grid",)}


class Deviation(NamedTuple):
    """Where the operator's invoice and the calculation part. `calculated` is None if rates are missing."""

    component: str
    passed: Decimal
    calculated: Decimal | None


def grid_charges(
    contract: Contract, usage: Usage, own: Sequence[Line], reference: Reference
) -> tuple[list[Line], list[Deviation]]:
    """A bill's grid fees and levies, each day's in the way that holds for it."""
    lines: list[Line] = []
    deviations: list[Deviation] = []
    for days, _ in contract.grid_spells(usage.period):
        charges = GridCharges(contract, usage, own, reference, days)
        lines += charges.operators_lines()
        deviations += charges.deviations()
    return lines + GridCharges(contract, usage, own, reference).suppliers_lines(), deviations


class GridCharges:
    """The charges for `days`, which have one grid mode; by default for the whole bill.

    `own` are the supplier's lines of the same invoice, on which a municipal levy may be taken.
    """

    def __init__(
        self,
        contract: Contract,
        usage: Usage,
        own: Sequence[Line],
        reference: Reference,
        days: Period | None = None,
    ) -> None:
        self.contract, self.usage, self.own, self.reference = contract, usage, own, reference
        self.period = days or usage.period
        self.mode = contract.grid_spells(self.period)[0][1]
        self._scope = reference.rates.scopes(gas=contract.gas, site=contract.site, period=self.period)

    def lines(self) -> list[Line]:
        return self.operators_lines() + self.suppliers_lines()

    def operators_lines(self) -> list[Line]:
        if self.mode is GridMode.SEPARATE:
            return []
        if self.mode is GridMode.PASSED and self.reference.known_until is None:
            lines = self._passed()
            # An operator who charges the municipal levy has taken it on everything but the supplier's lines.
            levied = any(line.component == "municipal" for line in lines)
            return [*lines, *self._municipal(self.own, [] if levied else lines, only_percent=levied)]
        lines = self._calculated()
        return [*lines, *self._municipal(self.own, lines)]

    def suppliers_lines(self) -> list[Line]:
        """What is charged whoever bills the grid."""
        return self._by_table(Kind.LEVY, ("co2",)) if self.contract.gas else []

    def deviations(self) -> list[Deviation]:
        if self.mode is not GridMode.PASSED or self.reference.known_until:
            return []
        passed = _by_component(self._passed())
        try:
            lines = self._calculated()
        except CannotBillError:
            return [Deviation(component, total(nets), None) for component, nets in passed.items()]
        calculated = _by_component([*lines, *self._municipal([], lines)] if "municipal" in passed else lines)
        if any(status is LevyStatus.CAPPED for _, status in self.contract.levy_spells(self.period)):
            passed, calculated = renewables.taken_together(passed), renewables.taken_together(calculated)
        pairs = [(name, passed.get(name, []), calculated.get(name, [])) for name in {**passed, **calculated}]
        return [
            Deviation(name, total(theirs), total(ours))
            for name, theirs, ours in pairs
            if abs(total(theirs) - total(ours)) > ROUNDING_TOLERANCE * max(len(theirs), len(ours))
        ]

    def _passed(self) -> list[Line]:
        invoices = [invoice for invoice in self.contract.operator_invoices if invoice.period & self.period]
        if uncovered := [day for day in self.period if not any(day in i.period for i in invoices)]:
            detail = message("No invoice of the grid operator covers %(day)s", day=uncovered[0])
            raise CannotBillError(Reason.MISSING_RATE, detail)
        for invoice in invoices:
            self._check_fits(invoice)
        return [line for invoice in invoices if invoice.period.last in self.period for line in invoice.lines]

    def _check_fits(self, invoice: OperatorInvoice) -> None:
        """An operator's invoice is passed on whole, so it must not reach into days that are not passed on."""
        contract = self.contract
        if contract.stop == self.period.stop < invoice.period.stop:
            detail = message(
                "The grid operator's invoice %(invoice)s runs past the contract's end on %(day)s",
                invoice=invoice.number,
                day=self.period.last,
            )
            raise CannotBillError(Reason.MISSING_RATE, detail)
        if len(spells := contract.grid_spells(invoice.period)) > 1:
            detail = message(
                "The grid operator's invoice %(invoice)s spans the change of grid billing on %(day)s",
                invoice=invoice.number,
                day=spells[1][0].start,
            )
            raise CannotBillError(Reason.MISSING_RATE, detail)

    def _calculated(self) -> list[Line]:
        usage = self._gas_zones() if self.contract.gas else self._electricity_usage()
        fees = GAS_FEES if self.contract.gas else ELECTRICITY_FEES
        return [*usage, *self._by_table(Kind.GRID, fees), *self._interim_fee(), *self._levies()]

    def _levies(self) -> list[Line]:
        if self.contract.gas or not self.contract.levy_changes:
            return self._by_table(Kind.LEVY, GAS_LEVIES if self.contract.gas else ELECTRICITY_LEVIES)
        lines = self._by_table(Kind.LEVY, ("electricity_tax",))
        for days, status in self.contract.levy_spells(self.period):
            if status is not LevyStatus.EXEMPT:
                on_those_days = GridCharges(self.contract, self.usage, self.own, self.reference, days)
                lines += (levies := on_those_days._by_table(Kind.LEVY, renewables.LEVIES))
                if status is LevyStatus.CAPPED:
                    lines += renewables.cap_lines(days, levies, self._needed(renewables.CAP, days))
        return lines

    def _electricity_usage(self) -> list[Line]:
        summer = self._summer_rates()
        if not (summer and self.usage.midday_kwh(self.period)):
            return self._by_table(Kind.GRID, ("usage",))

        def midday_kwh(days: Period) -> Decimal:
            return total(self.usage.midday_kwh(part) for span in summer if (part := span.period & days))

        lines = [
            priced(
                Kind.GRID, "usage", days, self.usage.kwh(days) - midday_kwh(days), Unit.KWH, price, working
            )
            for days, price, working in runs(map(self._span, self._needed("usage")))
        ]
        return lines + [
            priced(Kind.GRID, "usage_summer", days, kwh, Unit.KWH, price, working)
            for days, price, working in runs(map(self._span, summer))
            if (kwh := midday_kwh(days))
        ]

    def _summer_rates(self) -> list[RateSpan]:
        """A rate of 0 says that there is none any more."""
        for year in range(self.period.start.year, self.period.last.year + 1):
            days = Period(date(year, SUMMER_FROM_MONTH, 1), date(year, WINTER_FROM_MONTH, 1)) & self.period
            if days:
                self._check_not_run_out("usage_summer", days)
        return [span for span in self._optional("usage_summer") if span.rate.value]

    def _by_table(self, kind: Kind, components: tuple[str, ...]) -> list[Line]:
        """But for their kWh, these lines are the same for all contracts of one scope and period."""
        shared = self.reference.rates.once(
            (self._scope, components),
            lambda: [line for name in components for line in self._lines(kind, name, self._needed(name))],
        )
        return [
            priced(
                kind,
                line.component,
                line.period,
                self.usage.kwh(line.period),
                line.unit,
                line.unit_price,
                line.working,
            )
            if line.unit is Unit.KWH
            else line
            for line in shared
        ]

    def _gas_zones(self) -> Iterator[Line]:
        """Use fills zone 1 first. The limits shrink to the share that the days have of a year's weights."""
        self._needed("usage_zone_1")
        components = [f"usage_zone_{n}" for n in range(1, len(GAS_ZONE_LIMITS) + 1)]
        changes = [days.start for c in components for days, *_ in runs(map(self._span, self._optional(c)))]
        weights, site = self.reference.weights, self.contract.site
        year_weight = weights.of(site, Period(years_after(self.period.stop, -1), self.period.stop))
        for days in self.period.cut(changes):
            kwh, share, filled = self.usage.kwh(days), weights.of(site, days) / year_weight, ZERO
            for component, yearly_limit in zip(components, GAS_ZONE_LIMITS, strict=True):
                limit = round_kwh(yearly_limit * share) if yearly_limit else None
                reached = kwh if limit is None else min(kwh, limit)
                for _, price, working in runs(map(self._span, self._needed(component, days))):
                    working["zone_limit_kwh"] = limit
                    yield priced(Kind.GRID, component, days, reached - filled, Unit.KWH, price, working)
                if (filled := reached) == kwh:
                    break

    def _interim_fee(self) -> Iterator[Line]:
        """The operator's charge for closing a year early, when the customer changes to monthly bills."""
        period = self.usage.period
        if period.stop != self.period.stop or self.reference.known_until or not self._closes_year_early():
            return
        self._check_not_run_out("interim", Period(period.last, period.stop))
        for span in self._optional("interim"):
            if period.last in span.period and span.rate.value:
                yield priced(Kind.GRID, "interim", self.period, Decimal(1), Unit.PIECE, span.rate.value, {})

    def _closes_year_early(self) -> bool:
        contract, period = self.contract, self.usage.period
        if contract.terms_on(period.last).monthly or not contract.terms_on(period.stop).monthly:
            return False
        before = [Period(contract.start, period.start)] if contract.start < period.start else []
        return next_period(replace(contract, billed=before)) == Due(period, Occasion.INTERIM)

    def _municipal(
        self, own: Sequence[Line], operators: Sequence[Line], *, only_percent: bool = False
    ) -> list[Line]:
        """`own` are for the whole bill, and count with the share that these days have of it."""
        self._check_not_run_out("municipal", self.period)
        sums: dict[str, Fraction] = {}  # for one day
        lines: list[Line] = []
        for unit, alike in groupby(self._optional("municipal"), key=lambda span: span.rate.unit):
            if unit not in _PERCENT_OF:
                lines += [] if only_percent else self._lines(Kind.LEVY, "municipal", list(alike))
                continue
            if only_percent and "energy" not in _PERCENT_OF[unit]:
                continue
            sums = sums or {
                "energy": _levied_on(own) / self.usage.period.days,
                "grid": _levied_on(operators) / self.period.days,
            }
            a_day = sum(sums[part] for part in _PERCENT_OF[unit])
            for days, percent, working in runs(map(self._span, alike)):
                working |= {} if unit == "%" else {"only_on": _PERCENT_OF[unit][0]}
                basis = Fraction(a_day * days.days)
                lines.append(priced(Kind.LEVY, "municipal", days, basis, Unit.EURO, percent, working))
        if self.period != self.usage.period:
            for line in lines:
                line.working["grid_days"] = (self.period.start, self.period.last)
        return lines

    def _lines(self, kind: Kind, component: str, spans: Sequence[RateSpan]) -> Iterator[Line]:
        for unit, alike in groupby(self._per_kwh(spans), key=lambda span: _UNITS[span.rate.unit]):
            for days, price, working in runs(map(self._span, alike)):
                yield priced(kind, component, days, self._quantity(unit, days), unit, price, working)

    def _quantity(self, unit: Unit, days: Period) -> Decimal | Fraction:
        if unit is Unit.KWH:
            return self.usage.kwh(days)
        return days.in_months() if unit is Unit.MONTH else days.in_years()

    def _per_kwh(self, spans: Sequence[RateSpan]) -> Iterator[RateSpan]:
        """Turns a rate per standard cubic metre into one per kWh, by the calorific value."""
        for span in spans:
            if span.rate.unit != "ct/Nm3":
                yield span
                continue
            for days, calorific in self._needed("calorific_value", span.period):
                value = round_price(span.rate.value / calorific.value)
                yield RateSpan(days, span.rate._replace(value=value, unit="ct/kWh"))

    @staticmethod
    def _span(span: RateSpan) -> Span:
        return Span(span.period, Price(span.rate.value, {"rule": "rate", "confidence": span.rate.confidence}))

    def _needed(self, component: str, days: Period | None = None) -> list[RateSpan]:
        contract = self.contract
        return self.reference.rates.needed(
            component, gas=contract.gas, site=contract.site, period=days or self.period
        )

    def _check_not_run_out(self, component: str, days: Period) -> None:
        contract, rates = self.contract, self.reference.rates
        rates.once(
            (self._scope, component, days),
            lambda: rates.check_not_run_out(component, gas=contract.gas, site=contract.site, period=days),
        )

    def _optional(self, component: str) -> list[RateSpan]:
        contract, rates = self.contract, self.reference.rates
        return rates.once(
            (self._scope, component),
            lambda: rates.optional(component, gas=contract.gas, site=contract.site, period=self.period),
        )


def _levied_on(lines: Iterable[Line]) -> Fraction:
    return Fraction(total(line.net for line in lines if line.kind in MUNICIPAL_BASIS))


def _by_component(lines: Iterable[Line]) -> dict[str, list[Decimal]]:
    nets = defaultdict(list)
    for line in lines:
        nets[line.component].append(line.net)
    return dict(nets)
