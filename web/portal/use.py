"""A contract's use for charts and downloads. Only its own days count, never another tenant's."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet

from billing.invoicing.models import Invoice
from billing.invoicing.queries import use_by_month
from common.intervals import WHOLE_DAY, Quality, interval_starts, to_kwh
from common.money import ZERO
from common.periods import Period, days_in_month, month_start, years_after
from contracts.agreements.models import Contract
from contracts.metering.models import IntervalDay, Reading
from engine.usage import Spread, Usage

SAME_WEEKDAY_LAST_YEAR = timedelta(weeks=52)


class Value(NamedTuple):
    """One that is not `whole` covers only part of its month or day, or is an unreliable substitute."""

    kwh: Decimal
    whole: bool = True


class Row(NamedTuple):
    start: date
    now: Value | None
    before: Value | None


def own_days(contract: Contract, period: Period) -> QuerySet[IntervalDay]:
    days = IntervalDay.objects.filter(metering_point=contract.metering_point_id).order_by("day")
    own = period & contract.period
    return days.filter(day__gte=own.start, day__lt=own.stop) if own else days.none()


def own_readings(contract: Contract) -> QuerySet[Reading]:
    readings = Reading.objects.filter(meter__metering_point=contract.metering_point_id)
    own = readings.filter(day__range=(contract.start, contract.period.last))
    return own.select_related("meter").order_by("-day", "-pk")


def latest_day(contract: Contract) -> date | None:
    """The last one whose use is known."""
    measured = own_days(contract, contract.period).values_list("day", flat=True).last()
    billed = Invoice.objects.standing().filter(contract=contract).order_by("last_day")
    read = own_readings(contract).filter(day__gt=contract.start).values_list("day", flat=True).first()
    return max(filter(None, [measured, read, billed.values_list("last_day", flat=True).last()]), default=None)


def is_read_since_invoice(contract: Contract) -> bool:
    billed = Invoice.objects.standing().filter(contract=contract, last_day__gte=OuterRef("day"))
    return own_readings(contract).filter(~Exists(billed), day__gt=contract.start).exists()


def by_month(contract: Contract, year: Period, unbilled: Usage | None = None) -> list[Row]:
    """What readings tell of the `unbilled` days is provisional, until an invoice has them."""
    both = Period(years_after(year.start, -1), year.stop)
    known = set(own_days(contract, both).filter(complete=True).values_list("day", flat=True))
    for ends in Invoice.objects.standing().filter(contract=contract).values_list("first_day", "last_day"):
        known.update(Period.inclusive(*ends) & both or ())
    covered = Counter(month_start(day) for day in known)
    values = {
        m: Value(kwh, covered[m] == days_in_month(m)) for m, kwh in use_by_month(contract, both).items()
    }
    for month, kwh in _spread_by_month(unbilled) if unbilled else ():
        values[month] = Value(values.get(month, Value(ZERO)).kwh + kwh, whole=False)
    return [Row(m.start, values.get(m.start), values.get(month_start(m.start, -12))) for m in year.months()]


def by_day(contract: Contract, period: Period) -> list[Row]:
    now = _daily(contract, period)
    earlier = _daily(contract, Period(years_after(period.start, -1), years_after(period.stop, -1)))
    before = {(day.month, day.day): value for day, value in earlier.items()}
    return [Row(day, now.get(day), before.get((day.month, day.day))) for day in period]


def by_interval(contract: Contract, day: date) -> list[Row]:
    """Beside the same weekday a year before. Empty if the meter gave only the day's sum."""
    days = [day, day - SAME_WEEKDAY_LAST_YEAR]
    stored = {row.day: row for row in own_days(contract, contract.period).filter(day__in=days)}
    now, earlier = map(stored.get, days)
    if now is None or now.minutes == WHOLE_DAY:
        return []
    comparable = intervals(earlier) if earlier and earlier.minutes == now.minutes else ()
    before = {(start.time(), start.fold): value for start, value in comparable}
    return [Row(start, value, before.get((start.time(), start.fold))) for start, value in intervals(now)]


def intervals(row: IntervalDay) -> Iterator[tuple[datetime, Value | None]]:
    day = row.unpacked()
    qualities = day.qualities or bytes([Quality.L1]) * len(day.values)
    for start, value, quality in zip(
        interval_starts(row.day, row.minutes), day.values, qualities, strict=True
    ):
        yield start, None if value is None else Value(to_kwh(value), quality != Quality.L3)


def _spread_by_month(usage: Usage) -> Iterator[tuple[date, Decimal]]:
    for stretch in usage.stretches:
        if isinstance(stretch, Spread):
            yield from ((month_start(days.start), usage.kwh(days)) for days in stretch.period.months())


def _daily(contract: Contract, period: Period) -> Mapping[date, Value]:
    rows = own_days(contract, period).values_list("day", "kwh", "complete", "quality")
    return {day: Value(kwh, complete and quality != Quality.L3) for day, kwh, complete, quality in rows}
