"""Exact arithmetic. Every rounding is half away from zero."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

ZERO = Decimal(0)
VAT_PERCENT = Decimal(20)

_STEPS = [Decimal(1).scaleb(-places) for places in range(13)]


def round_half_up(value: Decimal | Fraction, *, places: int) -> Decimal:
    if isinstance(value, Decimal):
        return value.quantize(_STEPS[places], ROUND_HALF_UP) + ZERO  # adding 0 turns -0.00 into 0.00
    steps = (2 * abs(value.numerator) * 10**places + value.denominator) // (2 * value.denominator)
    return Decimal(-steps if value < 0 else steps).scaleb(-places)


def round_cents(value: Decimal | Fraction) -> Decimal:
    return round_half_up(value, places=2)


def round_kwh(value: Decimal | Fraction) -> Decimal:
    return round_half_up(value, places=3)


def round_price(value: Decimal | Fraction) -> Decimal:
    return round_half_up(value, places=4)


def total(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def net_price(gross: Decimal) -> Decimal:
    return round_price(gross * 100 / (100 + VAT_PERCENT))


def gross_price(net: Decimal) -> Decimal:
    return round_price(net * (100 + VAT_PERCENT) / 100)


def vat_contained(gross: Decimal) -> Decimal:
    return round_cents(gross * VAT_PERCENT / (100 + VAT_PERCENT))
