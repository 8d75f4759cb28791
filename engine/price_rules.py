"""The few ways in which a tariff arrives at its energy price (net ct/kWh)."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

from common.messages import message
from common.money import round_cents, round_half_up, round_price, total
from common.periods import Period, contract_year_number, month_start, quarter_start, years_after
from common.workdays import first_on_or_after
from engine.holds import CannotBillError, Reason
from engine.market import Market

EUR_PER_MWH_IN_CT_PER_KWH = 10


class Price(NamedTuple):
    """A unit price, and under `working` the figures that it was made of."""

    value: Decimal
    working: dict[str, Any]


class Anchors(NamedTuple):
    """The days of a contract from which price rules count."""

    signed: date
    start: date


class PriceRule(ABC):
    """Other code asks for these traits, so that it needs no list of rules."""

    is_monthly: ClassVar[bool] = False  # a floater: each month has a price of its own
    is_chained: ClassVar[bool] = False  # a price builds on the one before, so an index reaches all later ones
    is_mean: ClassVar[bool] = False  # a mean of exchange prices, times a factor plus a fee
    levels: ClassVar[tuple[str, ...]] = ()  # the fields that raise the price as they grow; None is no limit

    def can_exceed(self, other: "PriceRule") -> bool:
        """Whether its price can be above the other's. With another rule, series or month, nobody can tell."""
        if type(self) is not type(other):
            return True
        return any(
            _level(own) > _level(vars(other)[name]) if name in self.levels else own != vars(other)[name]
            for name, own in vars(self).items()
        )

    def changes(self, period: Period, anchors: Anchors) -> Iterable[date]:
        """The days of `period` on which the price may change."""
        return [part.start for part in period.months()]

    def anchor(self, anchors: Anchors) -> date | None:
        """What the rule reads of a contract. Contracts that agree in it share their prices."""
        return None

    @abstractmethod
    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price: ...

    def base_price(self, agreed: Price, *, on: date, anchors: Anchors, market: Market) -> Price:
        return agreed


@dataclass(frozen=True, eq=False)
class Fixed(PriceRule):
    levels = ("value",)

    value: Decimal

    def changes(self, period: Period, anchors: Anchors) -> Iterable[date]:
        return ()

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        return Price(self.value, {"rule": "fixed"})


@dataclass(frozen=True, eq=False)
class IndexMean(PriceRule):
    """A month's mean spot price, `lag` months back, times a factor plus a fee."""

    is_monthly = is_mean = True
    levels = ("factor", "fee")

    series: str
    factor: Decimal
    fee: Decimal
    lag: int
    first_month_lag: int

    def anchor(self, anchors: Anchors) -> date | None:
        return anchors.start.replace(day=1)

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        is_first_month = (on.year, on.month) == (anchors.start.year, anchors.start.month)
        month = month_start(on, -(self.first_month_lag if is_first_month else self.lag))
        return market.once((self, month), lambda: self._from_mean_of(month, market))

    def _from_mean_of(self, month: date, market: Market) -> Price:
        working = {"rule": "index_mean", "series": self.series, "month": month}
        return _marked_up(market.month_mean(self.series, month), self.factor, self.fee, working)


@dataclass(frozen=True, eq=False)
class FuturesMean(PriceRule):
    """The mean of the month-ahead quotes on some days of the month before, times a factor plus a fee."""

    is_monthly = is_mean = True
    levels = ("factor", "fee")

    series: str
    factor: Decimal
    fee: Decimal
    quote_days: tuple[int, ...]

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        month = month_start(on, -1)
        return market.once((self, month), lambda: self._from_quotes_of(month, market))

    def _from_quotes_of(self, month: date, market: Market) -> Price:
        days = [first_on_or_after(month.replace(day=day), market.is_trading_day) for day in self.quote_days]
        quotes = [(day, market.daily(self.series, day)) for day in days]
        mean = Fraction(total(quote for _, quote in quotes)) / len(quotes)
        working = {"rule": "futures_mean", "series": self.series, "month": month, "quotes": quotes}
        return _marked_up(mean, self.factor, self.fee, working)


@dataclass(frozen=True, eq=False)
class IndexChain(PriceRule):
    """Each month's price is that of the month before, moved as the index moved. The cap is not chained."""

    is_monthly = is_chained = True
    levels = ("first_value", "cap")

    series: str
    first_month: date
    first_value: Decimal
    cap: Decimal | None

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        month = month_start(on)
        return market.once((self, month), lambda: self._chained_to(month, market))

    def _chained_to(self, month: date, market: Market) -> Price:
        if month < self.first_month:
            detail = message("The tariff has no price before %(day)s", day=self.first_month)
            raise CannotBillError(Reason.MISSING_PRICE, detail)
        price, reached = Price(self.first_value, {"rule": "fixed"}), self.first_month
        while reached < month:
            before, reached = reached, month_start(reached, 1)
            price = _indexed(price.value, self.series, old=before, new=reached, market=market)
        if self.cap is not None and price.value > self.cap:
            return Price(self.cap, price.working | {"uncapped": price.value, "cap": self.cap})
        return price


@dataclass(frozen=True, eq=False)
class YearlyIndexation(PriceRule):
    """Energy and base price follow an index each, on every anniversary of signing.

    The energy price, but for its `unindexed` part, takes the first month of that day's quarter;
    the base price takes the first month of the quarter before.
    """

    is_chained = True
    levels = ("first_value",)

    series: str
    first_value: Decimal
    unindexed: Decimal
    base_series: str

    def anchor(self, anchors: Anchors) -> date | None:
        return anchors.signed

    def changes(self, period: Period, anchors: Anchors) -> Iterable[date]:
        return _anniversaries(anchors.signed, until=period.last)

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        price = Price(self.first_value, {"rule": "fixed"})
        for day in _anniversaries(anchors.signed, until=on):
            new = quarter_start(day)
            price = _indexed(
                price.value,
                self.series,
                old=month_start(new, -12),
                new=new,
                market=market,
                fixed=self.unindexed,
            )
        return price

    def base_price(self, agreed: Price, *, on: date, anchors: Anchors, market: Market) -> Price:
        if not self.base_series:
            return agreed
        price = agreed
        for day in _anniversaries(anchors.signed, until=on):
            new = month_start(quarter_start(day), -3)
            price = _indexed(
                price.value, self.base_series, old=month_start(new, -12), new=new, market=market, cents=True
            )
        return price


@dataclass(frozen=True, eq=False)
class QuarterlyMarket(PriceRule):
    """For feed-in: the quarter's published price.

    With a smart meter, the first `linked_kwh` of a contract year earn the linked supply contract's price.
    """

    series: str
    linked_kwh: Decimal

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        working = {"rule": "quarterly_market", "series": self.series, "quarter": quarter_start(on)}
        return Price(round_price(market.quarterly(self.series, on)), working)


class Agreed(PriceRule):
    """For feed-in: each contract names its own price, so the tariff has none."""

    def changes(self, period: Period, anchors: Anchors) -> Iterable[date]:
        return ()

    def price(self, *, on: date, anchors: Anchors, market: Market) -> Price:
        raise CannotBillError(Reason.MISSING_PRICE, message("The contract has no agreed feed-in price"))


def _level(figure: Decimal | None) -> Decimal:
    return Decimal("Infinity") if figure is None else figure


def _marked_up(mean: Fraction, factor: Decimal, fee: Decimal, working: dict[str, Any]) -> Price:
    value = round_price(mean / EUR_PER_MWH_IN_CT_PER_KWH * Fraction(factor) + Fraction(fee))
    return Price(value, working | {"index": round_half_up(mean, places=8), "factor": factor, "fee": fee})


def _indexed(
    previous: Decimal,
    series: str,
    *,
    old: date,
    new: date,
    market: Market,
    fixed: Decimal = Decimal(0),
    cents: bool = False,
) -> Price:
    old_index, new_index = market.monthly(series, old), market.monthly(series, new)
    if old_index <= 0:
        detail = message("%(series)s is not above zero in %(month)s", series=series, month=f"{old:%Y-%m}")
        raise CannotBillError(Reason.MISSING_PRICE, detail)
    exact = (previous - fixed) * new_index / old_index + fixed
    working = {
        "rule": "indexed",
        "series": series,
        "previous": previous,
        "unindexed": fixed,
        "old_month": old,
        "old_index": old_index,
        "month": new,
        "index": new_index,
    }
    return Price(round_price(round_cents(exact) if cents else exact), working)


def _anniversaries(day: date, *, until: date) -> Iterator[date]:
    return (years_after(day, years) for years in range(1, contract_year_number(day, until)))
