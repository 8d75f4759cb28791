"""Finds the market prices behind an invoice that are far from their neighbours."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from statistics import mean, median_high

from common.messages import Message, message
from common.money import round_half_up
from common.periods import month_start
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.slips import is_far_apart
from engine.bill import Bill
from engine.market import Series

_NEIGHBOURS = 3


def odd_price(bill: Bill, catalogue: Catalogue) -> Message | None:
    """Each figure is looked at once, however many bills rest on it."""

    def looked_at(figure: tuple[str, str, date]) -> Message | None:
        return catalogue.reference.market.once(("odd", *figure), lambda: _doubt(catalogue, *figure))

    return next(filter(None, map(looked_at, _figures_behind(bill))), None)


def _figures_behind(bill: Bill) -> Iterator[tuple[str, str, date]]:
    for price in (price for line in bill.lines for price in line.working.get("prices", ())):
        if code := price.get("series"):
            yield from ((code, "day", day) for day, _ in price.get("quotes", ()))
            yield from ((code, kind, price[kind]) for kind in ("month", "quarter") if kind in price)


def _doubt(catalogue: Catalogue, code: str, kind: str, start: date) -> Message | None:
    series = catalogue.reference.market.series(code)
    values = {"day": series.daily, "quarter": series.quarterly}.get(kind) or _by_month(series)
    nearest = sorted(values.keys() - {start}, key=lambda day: (abs(day - start), day))[:_NEIGHBOURS]
    if start not in values or not nearest:
        return None
    if not is_far_apart(values[start], usual := median_high(values[day] for day in nearest)):
        return None
    periods = {"month": f"{start:%Y-%m}", "quarter": f"{start.year}-Q{(start.month + 2) // 3}"}
    return message(
        "%(series)s is %(value)s %(unit)s for %(day)s, but about %(usual)s %(unit)s before and after.",
        series=code,
        day=periods.get(kind, start),
        value=round_half_up(values[start], places=2),
        usual=round_half_up(usual, places=2),
        unit=catalogue.series[code].unit or message("points"),
    )


def _by_month(series: Series) -> Mapping[date, Decimal]:
    days = defaultdict(list)
    for day, value in series.daily.items():
        days[month_start(day)].append(value)
    return {**{month: mean(values) for month, values in days.items()}, **series.monthly}
