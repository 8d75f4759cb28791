"""The one text of the sum behind a price, from the engine's working. A stored working holds decimals as text.

Each sum works on a pocket calculator as it stands: its figures are in the result's unit, and have as many
places as it takes for the rounded result to come out.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.framework.formats import number
from common.money import round_half_up, round_price
from engine.price_rules import EUR_PER_MWH_IN_CT_PER_KWH

_Working = Mapping[str, Any]
_Show = Callable[[Decimal], str]

_MOST_PLACES = 12


def calculation(working: _Working, price: Decimal, *, per_month: bool = False) -> str:
    """Such as "6.64577 ct × 1.07 + 2.35 = 9.4610 ct", or nothing for a price without a formula.

    `price` is net ct/kWh or, for a base price, which is `per_month`, net EUR. Above a cap, the sum ends in
    the price before capping.
    """
    if not (left := terms(working, price, per_month=per_month)):
        return ""
    return f"{left} = {_amount(Decimal(working.get('uncapped', price)), per_month, least=4)}"


def terms(working: _Working, price: Decimal, *, per_month: bool = False) -> str:
    """What stands before the equals sign of `calculation`."""
    match working.get("rule"):
        case "index_mean" | "futures_mean":
            return marked_up(working, mean=_amount(mean_in_cents(working, price)), show_fee=_figure)
        case "indexed":
            previous = _amount(Decimal(working["previous"]), per_month, least=4)
            return indexed(
                working, previous=previous, show_index=_figure, show_unindexed=_figure, divided_by="÷"
            )
        case "linked" if percent := Decimal(working["percent"]):
            return f"{_amount(Decimal(working['supply_price']), least=4)} × {_figure(1 - percent / 100)}"
    return ""


def mean_in_cents(working: _Working, price: Decimal) -> Decimal:
    """The exchange's mean as the sum prints it."""
    factor, fee = Fraction(working["factor"]), Fraction(working["fee"])
    return shortest(
        Decimal(working["index"]) / EUR_PER_MWH_IN_CT_PER_KWH,
        least=5,
        comes_out=lambda mean: round_price(Fraction(mean) * factor + fee) == price,
    )


def shortest(value: Decimal, *, least: int, comes_out: Callable[[Decimal], bool]) -> Decimal:
    """`value` with the fewest places, from `least` on, with which a result `comes_out`.

    A stored figure is itself rounded. Where the true one led to a tie, only its neighbour may do.
    """
    stored = min(max(least, -int(value.as_tuple().exponent)), _MOST_PLACES)
    step = Decimal(1).scaleb(-stored)
    rounded = (round_half_up(value, places=places) for places in range(least, stored + 1))
    return next(filter(comes_out, (*rounded, value + step, value - step)), value)


def marked_up(working: _Working, *, mean: str, show_fee: _Show) -> str:
    """Writes "mean × factor + fee", without a factor of one or a fee of nothing."""
    factor, fee = Decimal(working["factor"]), Decimal(working["fee"])
    text = mean
    if factor != 1:
        text += f" × {number(factor)}"
    return text + _added(fee, show_fee)


def indexed(
    working: _Working, *, previous: str, show_index: _Show, show_unindexed: _Show, divided_by: str
) -> str:
    """Writes "old price × new index ÷ old index", around the part that is not indexed."""
    new, old = show_index(Decimal(working["index"])), show_index(Decimal(working["old_index"]))
    moved = f"× {new} {divided_by} {old}"
    if not (unindexed := Decimal(working["unindexed"])):
        return f"{previous} {moved}"
    return f"({previous}{_added(-unindexed, show_unindexed)}) {moved}{_added(unindexed, show_unindexed)}"


def _added(value: Decimal, show: _Show) -> str:
    return f" {'−' if value < 0 else '+'} {show(abs(value))}" if value else ""


def _figure(value: Decimal, least: int = 2) -> str:
    places = max(least, -int(value.normalize().as_tuple().exponent))
    return number(value, min(places, _MOST_PLACES)).replace("-", "−")


def _amount(value: Decimal, per_month: bool = False, *, least: int = 2) -> str:
    figure, unit = (_figure(value), "€") if per_month else (_figure(value, least), "ct")
    return f"{figure}\N{NO-BREAK SPACE}{unit}"
