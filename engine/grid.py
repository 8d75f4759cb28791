"""Grid fees and levies, calculated from the rate table or passed on from the operator's invoice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from common.messages import message
from common.money import ZERO, round_kwh, round_price, total
from common.periods import Period, years_after
from engine.facts import Contract, GridMode
from engine.holds import CannotBillError, Reason
from engine.lines import Kind, Line, Span, Unit, priced, runs
from engine.price_rules import Price
from engine.rates import RateSpan
from engine.reference import Reference
from engine.usage import Usage

ELECTRICITY_FEES = ("loss", "flat", "meter")
ELECTRICITY_LEVIES = (
    "electricity_tax",
    "renewables_flat",
    "renewables_fixed",
    "renewables_usage",
    "renewables_loss",
)
GAS_FEES, GAS_LEVIES = ("flat", "meter"), ("gas_tax",)
GAS_ZONE_LIMITS = (40_000, 80_000, 200_000, None)  # kWh a year
MUNICIPAL_BASIS = (Kind.ENERGY, Kind.BASE, Kind.DISCOUNT, Kind.SHARED, Kind.GRID)
ROUNDING_TOLERANCE = Decimal("0.01")

_UNITS = {"ct/kWh": Unit.KWH, "EUR/month": Unit.MONTH, "EUR/year": Unit.YEAR, "%": Unit.EURO}


class Deviation(NamedTuple):
    """Where the operator's invoice and the calculation part. `calculated` is None if rates are missing."""

    component: str
    passed: Decimal
    calculated: Decimal | None


class GridCharges:
    """`own` are the supplier's lines of the same invoice, on which a municipal levy may be taken."""

    def __init__(self, contract: Contract, usage: Usage, own: Sequence[Line], reference: Reference) -> None:
        self.contract, self.usage, self.own, self.reference = contract, usage, own, reference
        self.period = usage.period
        self._scope = reference.rates.scope(gas=contract.gas, site=contract.site)

    def lines(self) -> list[Line]:
        mode = self.contract.grid
        if mode is GridMode.SEPARATE:
            lines = []
        elif mode is GridMode.PASSED and self.reference.known_until is None:
            lines = self._passed()
            # An operator who charges the municipal levy has taken it on everything but the supplier's lines.
            levied = any(line.component == "municipal" for line in lines)
            lines += self._municipal(self.own if levied else [*self.own, *lines], only_percent=levied)
        else:
            lines = self._calculated()
            lines += self._municipal([*self.own, *lines])
        if self.contract.gas:
            lines += self._by_table(Kind.LEVY, ("co2",))
        return lines

    def deviations(self) -> list[Deviation]:
        if self.contract.grid is not GridMode.PASSED or self.reference.known_until:
            return []
        passed = _by_component(self._passed())
        try:
            lines = self._calculated()
        except CannotBillError:
            return [Deviation(component, total(nets), None) for component, nets in passed.items()]
        calculated = _by_component([*lines, *self._municipal(lines)] if "municipal" in passed else lines)
        pairs = [(name, passed.get(name, []), calculated.get(name, [])) for name in {**passed, **calculated}]
        return [
            Deviation(name, total(theirs), total(ours))
            for name, theirs, ours in pairs
            if abs(total(theirs) - total(ours)) > ROUNDING_TOLERANCE * max(len(theirs), len(ours))
        ]

    def _passed(self) -> list[Line]:
        invoices = self.contract.operator_invoices
        if uncovered := [day for day in self.period if not any(day in i.period for i in invoices)]:
            detail = message("No invoice of the grid operator covers %(day)s", day=uncovered[0])
            raise CannotBillError(Reason.MISSING_RATE, detail)
        return [line for invoice in invoices if invoice.period.last in self.period for line in invoice.lines]

    def _calculated(self) -> list[Line]:
        usage = self._gas_zones() if self.contract.gas else self._electricity_usage()
        fees, levies = (GAS_FEES, GAS_LEVIES) if self.contract.gas else (ELECTRICITY_FEES, ELECTRICITY_LEVIES)
        return [
            *usage,
            *self._by_table(Kind.GRID, fees),
            *self._interim_fee(),
            *self._by_table(Kind.LEVY, levies),
        ]

    def _electricity_usage(self) -> list[Line]:
        summer = self._optional("usage_summer")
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

    def _by_table(self, kind: Kind, components: tuple[str, ...]) -> list[Line]:
        """But for their kWh, these lines are the same for all contracts of one scope and period."""
        shared = self.reference.rates.once(
            (self._scope, components, self.period),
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
        contract, period = self.contract, self.period
        if contract.terms_on(period.stop).monthly and not contract.terms_on(period.last).monthly:
            for span in self._optional("interim"):
                if period.last in span.period and span.rate.value and self.reference.known_until is None:
                    yield priced(Kind.GRID, "interim", period, Decimal(1), Unit.PIECE, span.rate.value, {})

    def _municipal(self, lines: Sequence[Line], *, only_percent: bool = False) -> Iterator[Line]:
        spans = [span for span in self._optional("municipal") if span.rate.unit == "%" or not only_percent]
        basis = total(line.net for line in lines if line.kind in MUNICIPAL_BASIS) if spans else ZERO
        return self._lines(Kind.LEVY, "municipal", spans, basis=basis)

    def _lines(
        self, kind: Kind, component: str, spans: Sequence[RateSpan], *, basis: Decimal = ZERO
    ) -> Iterator[Line]:
        for unit, alike in groupby(self._per_kwh(spans), key=lambda span: _UNITS[span.rate.unit]):
            for days, price, working in runs(map(self._span, alike)):
                yield priced(kind, component, days, self._quantity(unit, days, basis), unit, price, working)

    def _quantity(self, unit: Unit, days: Period, basis: Decimal) -> Decimal | Fraction:
        match unit:
            case Unit.KWH:
                return self.usage.kwh(days)
            case Unit.MONTH:
                return days.in_months()
            case Unit.YEAR:
                return days.in_years()
        return Fraction(basis) * days.days / self.period.days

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

    def _optional(self, component: str) -> list[RateSpan]:
        contract, rates = self.contract, self.reference.rates
        return rates.once(
            (self._scope, component, self.period),
            lambda: rates.optional(component, gas=contract.gas, site=contract.site, period=self.period),
        )


def _by_component(lines: Iterable[Line]) -> dict[str, list[Decimal]]:
    nets = defaultdict(list)
    for line in lines:
        nets[line.component].append(line.net)
    return dict(nets)
