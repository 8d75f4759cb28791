"""Stores the values of market series."""

from collections.abc import Collection

from zaehlwerk.tariffs.models import Series

UNIT_BY_PREFIX = {"profile": "%", "temperature": "°C"}


def series_named(codes: Collection[str]) -> dict[str, Series]:
    """Makes those that do not exist yet."""
    return {
        code: Series.objects.get_or_create(
            code=code, defaults={"unit": UNIT_BY_PREFIX.get(code.partition(":")[0], "")}
        )[0]
        for code in sorted(codes)
    }
