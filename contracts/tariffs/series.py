"""The market series, and what values each can have."""

from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from contracts.tariffs.models import Series, SeriesValue

UNIT_BY_PREFIX = {"profile": "%", "temperature": "°C"}


class _Shape(NamedTuple):
    resolutions: list[str]
    least: str
    most: str


_INDEX = _Shape(["month"], "0.01", "10000")
_QUARTERLY_CT = _Shape(["quarter"], "-500", "500")
_SHAPES = {  # by code, or by what stands before its colon
    "epex_at": _Shape(["day", "month"], "-10000", "10000"),
    "cegh_month_ahead": _Shape(["day"], "-10000", "10000"),
    "oespi": _INDEX,
    "oespi_gruppe": _INDEX,
    "vpi_2015": _INDEX,
    "market_price": _QUARTERLY_CT,
    "social_reference": _QUARTERLY_CT,
    "temperature": _Shape(["day"], "-60", "50"),
    "profile": _Shape(["day", "month"], "0", "100"),
}
_STAFFS_OWN = _Shape(SeriesValue.Resolution.values, "-9999999", "9999999")


def series_named(codes: Collection[str]) -> dict[str, Series]:
    """Makes those that do not exist yet."""
    return {
        code: Series.objects.get_or_create(
            code=code, defaults={"unit": UNIT_BY_PREFIX.get(code.partition(":")[0], "")}
        )[0]
        for code in sorted(codes)
    }


def resolutions_of(code: str) -> list[str]:
    """The periods for which billing reads this series."""
    return _shape(code).resolutions


def limits_of(code: str) -> tuple[Decimal, Decimal]:
    return Decimal(_shape(code).least), Decimal(_shape(code).most)


def _shape(code: str) -> _Shape:
    return _SHAPES.get(code.partition(":")[0], _STAFFS_OWN)
