"""Days and spans of days. Inside the product a period is half-open; people see its first and last day."""

from calendar import isleap, monthrange
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

VIENNA = ZoneInfo("Europe/Vienna")
DAY = timedelta(days=1)
FOREVER = date(9000, 1, 1)


@dataclass(frozen=True, slots=True, order=True)
class Period:
    """The days from `start` up to, but not including, `stop`."""

    start: date
    stop: date

    def __post_init__(self) -> None:
        if self.stop <= self.start:
            raise ValueError(f"A period needs at least one day: {self.start} to before {self.stop}")

    @classmethod
    def inclusive(cls, first: date, last: date | None) -> "Period":
        return cls(first, last + DAY if last and last < FOREVER else FOREVER)

    @classmethod
    def month_of(cls, day: date) -> "Period":
        return cls(month_start(day), month_start(day, 1))

    @property
    def last(self) -> date:
        return self.stop - DAY

    @property
    def days(self) -> int:
        return (self.stop - self.start).days

    def __contains__(self, day: date) -> bool:
        return self.start <= day < self.stop

    def __iter__(self) -> Iterator[date]:
        return map(date.fromordinal, range(self.start.toordinal(), self.stop.toordinal()))

    def __and__(self, other: "Period") -> "Period | None":
        if other.start <= self.start and self.stop <= other.stop:
            return self
        start, stop = max(self.start, other.start), min(self.stop, other.stop)
        return Period(start, stop) if start < stop else None

    def __str__(self) -> str:
        return f"{self.start}..{self.last}"

    def cut(self, days: Iterable[date]) -> list["Period"]:
        """The parts that result when a new one begins on each of `days`."""
        inner = sorted({day for day in days if self.start < day < self.stop})
        return [Period(*ends) for ends in pairwise([self.start, *inner, self.stop])] if inner else [self]

    def months(self) -> tuple["Period", ...]:
        """The parts that lie in one calendar month each."""
        return _months(self)

    def in_months(self) -> Fraction:
        """The sum, over calendar months, of days covered / days in that month."""
        return _in_months(self)

    def in_years(self) -> Fraction:
        """The sum, over calendar years, of days covered / days in that year."""
        return _in_years(self)


@lru_cache(maxsize=8192)
def _months(period: Period) -> tuple[Period, ...]:
    count = 12 * (period.stop.year - period.start.year) + period.stop.month - period.start.month
    return tuple(period.cut(month_start(period.start, n) for n in range(1, count + 1)))


@lru_cache(maxsize=8192)
def _in_months(period: Period) -> Fraction:
    return sum((Fraction(part.days, days_in_month(part.start)) for part in period.months()), Fraction())


@lru_cache(maxsize=8192)
def _in_years(period: Period) -> Fraction:
    parts = period.cut(date(year, 1, 1) for year in range(period.start.year, period.stop.year + 1))
    return sum((Fraction(part.days, 365 + isleap(part.start.year)) for part in parts), Fraction())


@lru_cache(maxsize=8192)
def days_in_month(day: date) -> int:
    return monthrange(day.year, day.month)[1]


def month_start(day: date, offset: int = 0) -> date:
    """The first of the month that lies `offset` months after that of `day`."""
    year, month = divmod(12 * day.year + day.month - 1 + offset, 12)
    return date(year, month + 1, 1)


def quarter_start(day: date) -> date:
    return month_start(day, -((day.month - 1) % 3))


@lru_cache(maxsize=16384)
def months_after(day: date, months: int) -> date:
    """The same day of a later month; where that month is too short, the first of the next."""
    first = month_start(day, months)
    return first.replace(day=day.day) if day.day <= days_in_month(first) else month_start(first, 1)


def years_after(day: date, years: int = 1) -> date:
    return months_after(day, 12 * years)


def contract_year(start: date, number: int) -> Period:
    """The `number`th year (the first is 1) of a contract that begins on `start`."""
    return Period(years_after(start, number - 1), years_after(start, number))


def contract_year_number(start: date, day: date) -> int:
    years = day.year - start.year
    return years + 1 if day >= years_after(start, years) else years


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), VIENNA)


@lru_cache(maxsize=8192)
def minutes_in_day(day: date) -> int:
    """1,440, or 60 fewer or more when the clocks change."""
    return int(midnight(day + DAY).timestamp() - midnight(day).timestamp()) // 60
