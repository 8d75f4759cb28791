"""Stores interval values. New ones fill gaps; different ones are corrections, and the old day is kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from django.db import transaction

from common.framework.bulk import chunks
from common.framework.signals import Change, facts_changed
from common.intervals import WHOLE_DAY, DayValues, Quality, pack, to_kwh
from common.messages import message
from common.money import round_kwh
from common.periods import Period, minutes_in_day
from contracts.metering.models import IntervalDay, MeteringPoint, SupersededDay

POINTS_PER_QUERY = 100


@dataclass
class Stored:
    """Counts of values, and the corrected days by metering point id."""

    added: int = 0
    unchanged: int = 0
    corrected: int = 0
    corrected_days: dict[int, list[date]] = field(default_factory=dict)


@transaction.atomic
def store_days(days_by_point: Mapping[int, Sequence[DayValues]]) -> Stored:
    """`days_by_point` has metering point ids as keys, and each day once."""
    stored = Stored()
    for point_ids in chunks(sorted(pk for pk, days in days_by_point.items() if days), POINTS_PER_QUERY):
        _store({pk: days_by_point[pk] for pk in point_ids}, stored)
    return stored


def _store(days_by_point: Mapping[int, Sequence[DayValues]], stored: Stored) -> None:
    # Two imports for one metering point take turns.
    points = MeteringPoint.objects.filter(pk__in=days_by_point).order_by("pk")
    list(points.select_for_update(no_key=True).values_list("pk"))
    dates = [values.day for days in days_by_point.values() for values in days]
    present = IntervalDay.objects.filter(
        metering_point__in=days_by_point, day__range=(min(dates), max(dates))
    )
    rows = {(row.metering_point_id, row.day): row for row in present}
    written, replaced, superseded, changes = [], [], [], []
    for point_id, days in days_by_point.items():
        changed_days = []
        for new in days:
            row = rows.get((point_id, new.day))
            old = row.unpacked() if row else None
            corrected_before = stored.corrected
            merged = _merged(old, new, stored)
            if old and _same(old, merged):
                continue
            written.append(_row(point_id, merged))
            changed_days.append(new.day)
            if row:
                replaced.append(row.pk)
            if row and stored.corrected > corrected_before:
                superseded.append(_superseded(row))
                stored.corrected_days.setdefault(point_id, []).append(new.day)
        cause = message("Meter values were added or corrected")
        changes += [Change(period=p, cause=cause, metering_point_ids=[point_id]) for p in _runs(changed_days)]
    SupersededDay.objects.bulk_create(superseded, batch_size=1000)
    for ids in chunks(replaced, 10_000):
        IntervalDay.objects.filter(pk__in=ids).delete()
    IntervalDay.objects.bulk_create(written, batch_size=1000)
    if changes:
        facts_changed.send(IntervalDay, changes=changes)


def _merged(old: DayValues | None, new: DayValues, stored: Stored) -> DayValues:
    if old is None:
        stored.added += len(new.values) - new.values.count(None)
        return new
    if new.minutes != old.minutes:
        return _merged_across_resolutions(old, new, stored)
    values, qualities = list(old.values), _qualities(old)
    for slot, (value, quality) in enumerate(zip(new.values, _qualities(new), strict=True)):
        if value is None:
            continue
        if values[slot] is None:
            stored.added += 1
        elif (values[slot], qualities[slot]) == (value, quality):
            stored.unchanged += 1
        else:
            stored.corrected += 1
        values[slot], qualities[slot] = value, quality
    stated = old.stated_total if new.stated_total is None else new.stated_total
    return DayValues(new.day, new.minutes, values, bytes(qualities), stated)


def _merged_across_resolutions(old: DayValues, new: DayValues, stored: Stored) -> DayValues:
    """The finer values are kept, and the sum of the coarser ones stands beside them as the day's own."""
    finer, coarser = sorted((old, new), key=lambda day: day.minutes)
    usable = coarser.complete and coarser.quality != Quality.L3
    stated = sum(filter(None, coarser.values)) if usable else finer.stated_total
    count = len(new.values) - new.values.count(None)
    if new is coarser and stated == old.stated_total:
        stored.unchanged += count
    elif old.complete and new.complete and new.kwh != old.kwh:
        stored.corrected += count
    else:
        stored.added += count
    return replace(finer, stated_total=stated)


def _qualities(day: DayValues) -> bytearray:
    return bytearray(day.qualities or [Quality.L1] * len(day.values))


def _same(old: DayValues, new: DayValues) -> bool:
    return (list(old.values), _qualities(old), old.stated_total) == (
        list(new.values),
        _qualities(new),
        new.stated_total,
    )


def _row(point_id: int, day: DayValues) -> IntervalDay:
    stated = None if day.stated_total is None else to_kwh(day.stated_total)
    kwh = day.kwh if day.complete or stated is None else stated
    minutes = minutes_in_day(day.day) if day.minutes == WHOLE_DAY else day.minutes
    peak = max(map(abs, filter(None, day.values)), default=0)
    return IntervalDay(
        metering_point_id=point_id,
        day=day.day,
        minutes=day.minutes,
        packed=pack(day.values),
        qualities=b"" if day.quality == Quality.L1 else day.qualities,
        kwh=kwh,
        stated_kwh=stated,
        complete=day.complete or stated is not None,
        quality=day.quality,
        midday_kwh=day.midday_kwh if day.complete else None,
        peak_kw=round_kwh(to_kwh(peak) * Decimal(60) / minutes),
        has_negative=any(value < 0 for value in filter(None, day.values)),
        finer_than_wh=kwh != round_kwh(kwh),
    )


def _superseded(row: IntervalDay) -> SupersededDay:
    kept = ("metering_point_id", "day", "minutes", "packed", "qualities", "kwh", "stated_kwh", "stored_at")
    return SupersededDay(**{name: getattr(row, name) for name in kept})


def _runs(days: list[date]) -> list[Period]:
    periods: list[Period] = []
    for day in sorted(days):
        start = periods.pop().start if periods and periods[-1].stop == day else day
        periods.append(Period.inclusive(start, day))
    return periods
