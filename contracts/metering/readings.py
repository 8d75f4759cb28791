"""Entering readings by hand."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from common.framework.revocable import TAKEN_BACK
from common.framework.signals import Change, facts_changed
from common.messages import RefusedError, message
from common.periods import DAY, Period
from contracts.metering.changes import record_change
from contracts.metering.models import Meter, MeteringPoint, Reading


def opens_day(reason: str) -> bool:
    """Whether a reading for this occasion stands at its day's beginning."""
    return reason in (Reading.Reason.START, Reading.Reason.INSTALL)


def in_order(point: MeteringPoint) -> list[Reading]:
    readings = Reading.objects.filter(meter__metering_point=point).select_related("meter")
    return sorted(readings, key=lambda r: (r.day, not opens_day(r.reason), r.pk))


def latest_reading(point: MeteringPoint, *, until: date) -> Reading | None:
    return next((reading for reading in reversed(in_order(point)) if reading.day <= until), None)


def meter_on(point: MeteringPoint, day: date) -> Meter | None:
    reading = latest_reading(point, until=day)
    return reading.meter if reading else point.meters.order_by("pk").first()


def record_reading(
    point: MeteringPoint,
    *,
    day: date,
    value: Decimal,
    reason: str,
    origin: str,
    factor: Decimal | None = None,
    meter_number: str = "",
) -> Reading:
    """For the meter installed on that day, unless one is named. It replaces one of the same occasion."""
    meter = point.meters.get_or_create(number=meter_number)[0] if meter_number else meter_on(point, day)
    if meter is None:
        raise RefusedError(message("The metering point has no meter yet; give its number"))
    if value < 0 or value >= 10 ** (meter.digits or 10):
        raise RefusedError(message("Meter %(meter)s cannot show %(value)s", meter=meter.number, value=value))
    values = {"value": value, "origin": origin, "factor": factor}
    return meter.readings.update_or_create(day=day, reason=reason, defaults=values)[0]


@transaction.atomic
def take_back_reading(reading: Reading, *, on: date | None = None, to: Reading | None = None) -> None:
    """It stays, and counts no more; or it reads like `to` again. The caller holds the contracts' locks."""
    if to:
        reading.value, reading.origin, reading.factor = to.value, to.origin, to.factor
        reading.save()
    else:
        reading.take_back(on=on or timezone.localdate())
    midnight = reading.day if opens_day(reading.reason) else reading.day + DAY
    around, point_ids = Period(midnight - DAY, midnight + DAY), [reading.meter.metering_point_id]
    facts_changed.send(
        Reading, changes=[Change(period=around, cause=TAKEN_BACK, metering_point_ids=point_ids)]
    )


@transaction.atomic
def exchange_meter(
    point: MeteringPoint,
    *,
    removed_on: date,
    last_value: Decimal,
    new_number: str,
    first_value: Decimal,
    digits: int | None = None,
    smart: bool = False,
    factor: Decimal | None = None,
) -> Meter:
    """The old meter counts to the end of `removed_on`, the new one from the next day."""
    old = meter_on(point, removed_on)
    if old is None:
        raise RefusedError(message("The metering point has no meter yet; give its number"))
    if old.number == new_number:
        raise RefusedError(message("Meter %(meter)s is the one that is installed", meter=new_number))
    if old.readings.filter(day__gt=removed_on).exists():
        raise RefusedError(message("Meter %(meter)s has readings after that day", meter=old.number))
    new, _ = point.meters.update_or_create(number=new_number, defaults={"digits": digits})
    origin, installed_on = Reading.Origin.OPERATOR, removed_on + DAY
    record_reading(point, day=removed_on, value=last_value, reason="removal", origin=origin, factor=factor)
    record_reading(
        point, day=installed_on, value=first_value, reason="install", origin=origin, meter_number=new_number
    )
    if smart and not point.is_smart_on(installed_on):
        record_change(point, installed_on, smart_meter=True)
    return new
