"""Exchange prices, indices, temperatures and load profiles, as dated series."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache

from common.memo import Memo
from common.messages import Message, message
from common.money import total
from common.periods import Period, quarter_start
from common.workdays import is_target_day
from engine.holds import CannotBillError, Reason


@dataclass(frozen=True)
class Series:
    """Values by the first day of their day, month or quarter.

    After its last month a discontinued index goes on as `successor` times `chain_factor`.
    """

    daily: Mapping[date, Decimal] = field(default_factory=dict)
    monthly: Mapping[date, Decimal] = field(default_factory=dict)
    quarterly: Mapping[date, Decimal] = field(default_factory=dict)
    successor: str = ""
    chain_factor: Decimal = Decimal(1)


class Market:
    """Asks `load` for each series once, and works out each price once."""

    def __init__(self, load: Callable[[str], Series], *, closed_days: Collection[date] = ()) -> None:
        self.series = cache(load)
        self._closed_days = closed_days
        self.once = Memo()

    def is_trading_day(self, day: date) -> bool:
        return is_target_day(day) and day not in self._closed_days

    def daily(self, code: str, day: date) -> Decimal:
        if (value := self.series(code).daily.get(day)) is None:
            raise _missing(message("%(series)s has no value for %(day)s", series=code, day=day))
        return value

    def monthly(self, code: str, month: date) -> Decimal:
        series, factor, passed = self.series(code), Decimal(1), {code}
        while series.successor not in {"", *passed} and month > max(series.monthly, default=date.min):
            passed.add(series.successor)
            series, factor = self.series(series.successor), factor * series.chain_factor
        if (value := series.monthly.get(month)) is None:
            raise _no_value(code, f"{month:%Y-%m}")
        return value * factor

    def quarterly(self, code: str, day: date) -> Decimal:
        if (value := self.series(code).quarterly.get(quarter_start(day))) is None:
            raise _no_value(code, f"{day.year}-Q{(day.month + 2) // 3}")
        return value

    def month_mean(self, code: str, month: date) -> Fraction:
        """The month's own value if one was entered, else the unrounded mean of all its days."""
        series = self.series(code)
        if month in series.monthly:
            return Fraction(series.monthly[month])
        days = Period.month_of(month)
        absent = [day for day in days if day not in series.daily]
        if len(absent) == days.days:
            raise _no_value(code, f"{month:%Y-%m}")
        if absent:
            raise _missing(
                message(
                    "%(series)s lacks daily prices: %(count)s, the first for %(day)s",
                    series=code,
                    count=len(absent),
                    day=absent[0],
                )
            )
        return Fraction(total(series.daily[day] for day in days)) / days.days


def _no_value(code: str, period: str) -> CannotBillError:
    return _missing(message("%(series)s has no value for %(day)s", series=code, day=period))


def _missing(detail: Message) -> CannotBillError:
    return CannotBillError(Reason.MISSING_PRICE, detail)
