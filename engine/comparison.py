"""Why one bill differs from another, and how a use compares with the year before.

The change is told in two moves. First the earlier prices are kept, and only the kWh and the length of the
period change. What is left then lies with the prices, and is given for each kind of line.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from common.money import round_cents, round_half_up, round_kwh, round_price, total
from common.periods import Period, years_after
from engine.lines import Kind, Line, Unit

_FEWEST_DAYS_TO_COMPARE = 28
_BY_USE = (Unit.KWH, Unit.EURO)  # a percentage is mostly one of what the kWh cost


class Cause(StrEnum):
    USE = "use"
    LENGTH = "length"
    ENERGY = "energy"
    SHARED = "shared"
    BASE = "base"
    DISCOUNT = "discount"
    SETUP = "setup"
    GRID = "grid"
    LEVY = "levy"


def _cause(line: Line) -> Cause:
    return Cause.ENERGY if line.kind == Kind.FEED_IN else Cause(line.kind)


@dataclass(frozen=True)
class Priced:
    """An invoice or a forecast. Every amount and price that it gives includes VAT."""

    period: Period
    kwh: Decimal
    lines: Sequence[Line]
    vat_percent: Decimal
    gross: Decimal

    def lines_of(self, *causes: Cause) -> list[Line]:
        return [line for line in self.lines if _cause(line) in causes]

    def amount(self, lines: Iterable[Line]) -> Fraction:
        return sum(map(_unrounded, lines), Fraction()) * (1 + Fraction(self.vat_percent) / 100)

    def goes_by_use(self, line: Line) -> bool:
        is_for_earlier_days = line.kind == Kind.DISCOUNT and line.period.start < self.period.start
        return line.unit in _BY_USE and not is_for_earlier_days

    @property
    def shared_kwh(self) -> Decimal:
        return total(line.quantity for line in self.lines_of(Cause.SHARED))

    def kwh_for(self, cause: Cause) -> Decimal:
        return {Cause.ENERGY: self.kwh - self.shared_kwh, Cause.SHARED: self.shared_kwh}.get(cause, self.kwh)

    def cents_per_kwh(self, cause: Cause) -> Decimal | None:
        """The mean, without fixed charges. None without kWh."""
        kwh = self.kwh_for(cause)
        by_use = filter(self.goes_by_use, self.lines_of(cause))
        return round_price(self.amount(by_use) * 100 / Fraction(kwh)) if kwh else None

    def euros_per_month(self, cause: Cause) -> Decimal:
        """The mean of the fixed charges."""
        lines, period = self.lines_of(cause), self.period
        monthly = self.amount(line for line in lines if line.unit == Unit.MONTH) / period.in_months()
        yearly = self.amount(line for line in lines if line.unit == Unit.YEAR) / period.in_years()
        return round_cents(monthly + yearly / 12)


def _unrounded(line: Line) -> Fraction:
    """So that an unchanged price shows no change. An operator's line need not be quantity times price."""
    length = {Unit.MONTH: line.period.in_months(), Unit.YEAR: line.period.in_years()}.get(line.unit)
    exact = (
        (length or Fraction(line.quantity)) * Fraction(line.unit_price) / (100 if line.unit in _BY_USE else 1)
    )
    return exact if abs(exact - Fraction(line.net)) <= Fraction(1, 100) else Fraction(line.net)


def split(before: Priced, after: Priced) -> dict[Cause, Decimal]:
    """Adds up to the difference of the gross amounts. The largest part takes the cents of rounding."""
    parts = {cause: after.amount(after.lines_of(cause)) for cause in Cause}
    for line in before.lines:
        cause, factor = _scaling(line, before, after)
        amount = before.amount([line])
        parts[cause] += amount * (factor - 1)
        parts[_cause(line)] -= amount * factor
    if not before.kwh:  # there is no earlier price, so the kWh count at the later ones
        for line in filter(after.goes_by_use, after.lines):
            parts[Cause.USE] += after.amount([line])
            parts[_cause(line)] -= after.amount([line])
    elif before.shared_kwh or after.shared_kwh:
        own = _change_of_own_price(before, after)
        parts[Cause.SHARED] += parts[Cause.ENERGY] - own
        parts[Cause.ENERGY] = own
    rounded = {cause: round_cents(amount) for cause, amount in parts.items()}
    largest = max(rounded, key=lambda cause: abs(rounded[cause]))
    rounded[largest] += after.gross - before.gross - total(rounded.values())
    return rounded


def _scaling(line: Line, before: Priced, after: Priced) -> tuple[Cause, Fraction]:
    """By what, and how much, an earlier line would have grown on the later bill."""
    if before.kwh and before.goes_by_use(line):
        return Cause.USE, Fraction(after.kwh) / Fraction(before.kwh)
    if line.unit == Unit.MONTH:
        return Cause.LENGTH, after.period.in_months() / before.period.in_months()
    if line.unit == Unit.YEAR:
        return Cause.LENGTH, after.period.in_years() / before.period.in_years()
    return Cause.LENGTH, Fraction(1)


def _change_of_own_price(before: Priced, after: Priced) -> Fraction:
    """On the kWh that were not shared. That their share has changed is no change of the tariff's price."""
    if not (kwh_before := before.kwh_for(Cause.ENERGY)):
        return Fraction()
    price = before.amount(before.lines_of(Cause.ENERGY)) / Fraction(kwh_before)
    return after.amount(after.lines_of(Cause.ENERGY)) - price * Fraction(after.kwh_for(Cause.ENERGY))


class YearOnYear(NamedTuple):
    """`kwh_before` is for the same days a year earlier, if they are known."""

    period: Period
    kwh: Decimal
    kwh_before: Decimal | None

    @property
    def percent(self) -> Decimal | None:
        return round_half_up(self.kwh * 100 / self.kwh_before - 100, places=0) if self.kwh_before else None


def year_on_year(uses: Sequence[tuple[Period, Decimal]]) -> YearOnYear | None:
    """The latest days, up to a year of them, that can be compared. `uses` do not overlap, oldest first."""
    if not uses:
        return None
    since = stop = uses[-1][0].stop
    for days, _kwh in reversed(uses):
        since = days.start if days.stop == since else since
    first = max(years_after(since), years_after(stop, -1))
    if (stop - first).days < _FEWEST_DAYS_TO_COMPARE:
        period = Period(max(since, years_after(stop, -1)), stop)
        return YearOnYear(period, _kwh_in(period, uses), None)
    period, earlier = Period(first, stop), Period(years_after(first, -1), years_after(stop, -1))
    return YearOnYear(period, _kwh_in(period, uses), _kwh_in(earlier, uses))


def _kwh_in(period: Period, uses: Iterable[tuple[Period, Decimal]]) -> Decimal:
    return round_kwh(total(kwh * part.days / days.days for days, kwh in uses if (part := days & period)))
