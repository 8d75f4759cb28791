"""Readings and interval values of many metering points, as the engine's plain facts."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Case, Q, QuerySet, When

from common.framework.bulk import chunks
from common.intervals import Quality, slots_in_day, unpack
from common.periods import Period
from contracts.metering.models import EstimatedDay, IntervalDay, Reading
from engine import facts

CONDITIONS_PER_QUERY = 250  # SQLite limits the depth of an expression

Window = tuple[int, Period]  # a metering point's id, and days


def load_readings(point_ids: Collection[int]) -> dict[int, list[facts.Reading]]:
    readings = defaultdict(list)
    rows = Reading.objects.filter(meter__metering_point__in=point_ids).order_by("day", "pk")
    for point_id, *reading in rows.values_list(
        "meter__metering_point",
        "meter__number",
        "day",
        "value",
        "reason",
        "factor",
        "meter__digits",
        "origin",
    ):
        readings[point_id].append(facts.Reading._make(reading))
    return readings


def load_days(windows: Collection[Window]) -> Mapping[int, dict[date, facts.MeterDay]]:
    """An estimate counts only where the meter's own values cannot be billed."""
    days: dict[int, dict[date, facts.MeterDay]] = defaultdict(dict)
    fields = ["kwh", "complete", "quality", "midday_kwh", "peak_kw", "stated_kwh"]
    rows = IntervalDay.objects.annotate(unchecked=Case(When(has_negative=None, then="packed")))
    found = _rows(rows, windows, [*fields, "has_negative", "minutes", "unchecked"])
    for point_id, day, *values, has_negative, minutes, unchecked in found:
        if unchecked is not None:
            unpacked = unpack(bytes(unchecked), count=slots_in_day(day, minutes))
            has_negative = min(filter(None, unpacked), default=0) < 0
        days[point_id][day] = facts.MeterDay._make([*values, has_negative, ""])
    estimates = _rows(EstimatedDay.objects.all(), windows, ["kwh", "midday_kwh", "method"])
    for point_id, day, kwh, midday_kwh, method in estimates:
        if not is_usable(days[point_id].get(day)):
            days[point_id][day] = facts.MeterDay(kwh, midday_kwh=midday_kwh, estimated_by=method)
    return days


def is_usable(day: facts.MeterDay | None) -> bool:
    return day is not None and day.complete and day.quality != Quality.L3


def load_days_finer_than_wh(windows: Collection[Window]) -> Mapping[int, dict[date, Decimal]]:
    """Only such days can make a running total round differently, and they are rare."""
    days: dict[int, dict[date, Decimal]] = defaultdict(dict)
    for point_id, day, kwh in _rows(IntervalDay.objects.filter(finer_than_wh=True), windows, ["kwh"]):
        days[point_id][day] = kwh
    return days


def _rows(days: QuerySet[Any], windows: Collection[Window], fields: list[str]) -> Iterator[Any]:
    by_period = defaultdict(list)
    for point_id, period in windows:
        by_period[period].append(point_id)
    for chunk in chunks(by_period.items(), CONDITIONS_PER_QUERY):
        wanted = Q()
        for period, point_ids in chunk:
            wanted |= Q(metering_point__in=point_ids, day__gte=period.start, day__lt=period.stop)
        yield from days.filter(wanted).values_list("metering_point", "day", *fields)
