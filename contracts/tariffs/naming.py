"""The engine knows series, components and areas by their codes. Pages name them in words."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from django.core.signals import request_started
from django.db.models.signals import post_save
from django.dispatch import receiver

from common.framework import formats
from common.messages import Message, Value
from contracts.tariffs.models import GridArea, Rate, Series
from contracts.tariffs.models.market import quarter_name

_MONTH_OR_QUARTER = re.compile(r"(\d{4})-(Q?)(\d\d?)")


def in_words(text: Message) -> Message:
    """In the active language, so it is for showing and not for storing."""
    return Message(text.template, {name: _named(name, value) for name, value in text.values.items()})


def spelled_out(text: Message) -> str:
    return formats.translated(in_words(text))


def load_names() -> None:
    """For a list, so that its queries do not depend on which holds it shows."""
    _series()
    _areas()


def period_start(value: Value) -> date | None:
    """Of a day, or of a month or quarter as the engine writes them: `2026-08`, `2026-Q3`."""
    if isinstance(value, date):
        return value
    if not (found := _MONTH_OR_QUARTER.fullmatch(str(value))):
        return None
    year, is_quarter, number = found.groups()
    return date(int(year), 3 * int(number) - 2 if is_quarter else int(number), 1)


def _named(name: str, value: Value) -> Value:
    match name, value:
        case _, Message():
            return in_words(value)
        case "series", str():
            return str(_series().get(value, value))
        case "station", str():
            return getattr(_series().get(f"temperature:{value}"), "name", "") or value
        case "area", str():
            return _areas().get(value, value)
        case "component", str() if value in Rate.Component.values:
            return str(Rate.Component(value).label)
        case "day" | "month", str() if start := period_start(value):
            return quarter_name(start) if "Q" in value else formats.month(start)
        case "passed" | "calculated", Decimal():
            return formats.number(value, 2)
    return value


@cache
def _series() -> dict[str, Series]:
    return Series.objects.only("code", "name").in_bulk(field_name="code")


@cache
def _areas() -> dict[str, str]:
    return dict(GridArea.objects.values_list("code", "name"))


@receiver(request_started)
@receiver(post_save, sender=Series)
@receiver(post_save, sender=GridArea)
def _forget(**kwargs: Any) -> None:
    """So that a page reads the names once, however many holds it lists."""
    _series.cache_clear()
    _areas.cache_clear()
