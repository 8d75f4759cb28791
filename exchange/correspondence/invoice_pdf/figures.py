"""Figures with their units, as documents print them."""

from datetime import date
from decimal import Decimal

from common.framework import formats
from common.periods import Period

Stored = Decimal | int | str  # JSON holds decimals as text


def number(value: Stored, places: int | None = None) -> str:
    return formats.number(value, places).replace("-", "−")


def at_least(value: Stored, places: int, *, most: int = 8) -> str:
    """With `places` decimals, and up to `most` where that many are not zero."""
    needed = -int(Decimal(value).normalize().as_tuple().exponent)
    return number(value, min(max(places, needed), most))


def with_unit(figure: str, unit: str) -> str:
    return f"{figure}\N{NO-BREAK SPACE}{unit}" if unit else figure


def euro(value: Stored) -> str:
    return with_unit(number(value, 2), "€")


def euro_price(value: Stored) -> str:
    return with_unit(at_least(value, 2), "€")


def cents(value: Stored) -> str:
    return with_unit(number(value, 4), "ct")


def kwh(value: Stored, places: int = 3) -> str:
    return with_unit(number(value, places), "kWh")


def percent(value: Stored, places: int | None = None) -> str:
    return with_unit(number(value, places), "%")


def day(stored: str) -> str:
    return formats.short_date(date.fromisoformat(stored))


def month(stored: str) -> str:
    return formats.month(date.fromisoformat(stored))


def days(period: Period) -> str:
    """A whole month by its name, anything else by its first and last day."""
    if period == Period.month_of(period.start):
        return formats.month(period.start)
    return f"{formats.short_date(period.start)} – {formats.short_date(period.last)}"


def stored_period(first: str, last: str) -> Period:
    return Period.inclusive(date.fromisoformat(first), date.fromisoformat(last))
