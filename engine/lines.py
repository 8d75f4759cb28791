"""Invoice lines: one for each longest run of days with one unit price for one component."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Any, NamedTuple

from common.money import round_half_up
from common.periods import Period
from engine.price_rules import Price


class Kind(StrEnum):
    ENERGY = "energy"
    BASE = "base"
    DISCOUNT = "discount"
    SETUP = "setup"
    SHARED = "shared"
    FEED_IN = "feed_in"
    GRID = "grid"
    LEVY = "levy"


class Unit(StrEnum):
    """What a quantity counts. The unit price is in ct for kWh, in percent for EUR, and else in EUR."""

    KWH = "kWh"
    MONTH = "month"
    YEAR = "year"
    PIECE = "piece"
    EURO = "EUR"


_PRICED_IN_HUNDREDTHS = (Unit.KWH, Unit.EURO)
_HUNDREDTH = Decimal("0.01")
_QUANTITY_PLACES = {Unit.KWH: 3}


@dataclass(slots=True)
class Line:
    """`label` is a name from the data (a tariff's, a group's); `working` is how the line came about."""

    kind: Kind
    component: str
    period: Period
    quantity: Decimal
    unit: Unit
    unit_price: Decimal
    net: Decimal
    working: dict[str, Any] = field(default_factory=dict)
    label: str = ""


class Span(NamedTuple):
    period: Period
    price: Price


def priced(
    kind: Kind,
    component: str,
    period: Period,
    quantity: Decimal | Fraction,
    unit: Unit,
    unit_price: Decimal,
    working: dict[str, Any],
    label: str = "",
) -> Line:
    """The amount is rounded once, from the exact quantity; the line shows that quantity to six places."""
    euros = unit_price * _HUNDREDTH if unit in _PRICED_IN_HUNDREDTHS else unit_price
    amount = quantity * euros if isinstance(quantity, Decimal) else quantity * Fraction(euros)
    net = round_half_up(amount, places=2)
    shown = round_half_up(quantity, places=_QUANTITY_PLACES.get(unit, 6))
    return Line(kind, component, period, shown, unit, unit_price, net, working, label)


def runs(spans: Iterable[Span]) -> list[tuple[Period, Decimal, dict[str, Any]]]:
    """Joins adjacent spans of one price, leaves out a price of zero, and keeps each span's working."""
    joined: list[tuple[Period, Decimal, dict[str, Any]]] = []
    before = None
    for period, price in spans:
        if joined and joined[-1][1] == price.value and joined[-1][0].stop == period.start:
            run, value, working = joined.pop()
            if price != before:
                working["prices"].append({"from": period.start, **price.working})
            joined.append((Period(run.start, period.stop), value, working))
        elif price.value:
            joined.append((period, price.value, {"prices": [{"from": period.start, **price.working}]}))
        before = price
    return joined
