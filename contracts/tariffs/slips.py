"""Figures that look like a slipped decimal mark or a wrong unit."""

from decimal import Decimal

from common.messages import Message, message
from contracts.tariffs.models import SeriesValue

# Half of ten, since the true figure has moved as well: 9.85 for 98.50 may follow 70.
_TIMES_APART = 5


def is_far_apart(one: Decimal, other: Decimal) -> bool:
    """Zero is no measure for anything."""
    smaller, larger = sorted([abs(one), abs(other)])
    return smaller > 0 and larger >= _TIMES_APART * smaller


def neighbour_of(value: SeriesValue) -> SeriesValue | None:
    """The value before it, or else the one after it; if there is one, for a period of the same length."""
    others = value.series.values.exclude(pk=value.pk or 0)
    alike = others.filter(resolution=value.resolution)
    # A day's share of a profile says nothing about a month's.
    for values in [alike] if value.series.code.startswith("profile:") else [alike, others]:
        earlier, later = values.filter(start__lte=value.start), values.filter(start__gt=value.start)
        if found := earlier.order_by("start").last() or later.order_by("start").first():
            return found
    return None


def doubt_about_value(value: SeriesValue, stored: SeriesValue | None = None) -> Message | None:
    other = neighbour_of(value) or stored
    if other is None or value.series.code.startswith("temperature:"):
        return None
    if not is_far_apart(value.value, other.value) and (value.value or not other.value):
        return None
    return message(
        "%(value)s is far from the %(other)s of %(period)s. Are unit and decimal mark right?",
        value=value.with_unit,
        other=other.with_unit,
        period=other.period_in_words,
    )
