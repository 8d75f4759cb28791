"""What a form says about a reading before it is stored."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext

from common.framework import formats
from common.messages import Message, message
from common.money import round_half_up
from common.periods import DAY
from contracts.metering.models import MeteringPoint, Reading
from contracts.metering.readings import in_order, latest_reading, opens_day
from contracts.tariffs.models import Commodity
from engine.measure import plausible_kwh

_USUAL_KWH_PER_M3 = Decimal(11)


def register_unit(point: MeteringPoint) -> str:
    return "m³" if point.commodity == Commodity.GAS else "kWh"


def reading_help(point: MeteringPoint, *, until: date) -> str:
    """The help text of a field for the register: its unit, and the last reading."""
    last, unit = latest_reading(point, until=until) if point.pk else None, register_unit(point)
    if last is None:
        return gettext("In %s. There is no earlier reading.") % unit
    return gettext("In %(unit)s. Meter %(meter)s last showed %(value)s %(unit)s, on %(day)s.") % {
        "unit": unit,
        "meter": last.meter.number,
        "value": formats.number(last.value),
        "day": formats.short_date(last.day),
    }


def reading_doubts(
    point: MeteringPoint,
    *,
    day: date,
    value: Decimal | None,
    annual_kwh: Decimal,
    reason: str = "",
    meter_number: str = "",
    factor: Decimal | None = None,
    instead_of: Reading | None = None,
) -> Iterator[Message]:
    """`annual_kwh` is the forecast for the days before the reading. One that it would replace is left out."""
    if value is None or not point.pk or day == date.max:
        return
    midnight, unit = _midnight(day, reason), register_unit(point)
    others = [r for r in in_order(point) if (r.day, r.reason) != (day, reason) and r != instead_of]
    before = [reading for reading in others if _midnight(reading.day, reading.reason) <= midnight]
    meter = meter_number or next((r.meter.number for r in (*reversed(before), *others)), "")
    last = next((r for r in reversed(before) if r.meter.number == meter), None)
    following = next((r for r in others[len(before) :] if r.meter.number == meter), None)
    if last and not factor and point.commodity == Commodity.GAS and value > last.value:
        yield message("A gas reading without its conversion factor holds the invoice.")
    if last and value < last.value:
        yield message(
            "%(value)s %(unit)s is less than the reading of %(day)s, %(last)s %(unit)s: "
            "roll-over, exchange or typo?",
            value=value,
            unit=unit,
            day=last.day,
            last=last.value,
        )
    elif last:
        factor = factor or _usual_factor(point, others)
        days = (midnight - _midnight(last.day, last.reason)).days
        if (kwh := (value - last.value) * factor) > plausible_kwh(annual_kwh, days=days):
            yield message(
                "%(value)s %(unit)s means %(kwh)s kWh since the reading of %(day)s, %(last)s %(unit)s. "
                "The forecast for a whole year is %(forecast)s kWh.",
                value=value,
                unit=unit,
                kwh=round_half_up(kwh, places=0),
                day=last.day,
                last=last.value,
                forecast=round_half_up(annual_kwh, places=0),
            )
    if following and value > following.value:
        yield message(
            "%(value)s %(unit)s is more than the later reading of %(day)s, %(later)s %(unit)s.",
            value=value,
            unit=unit,
            day=following.day,
            later=following.value,
        )


def _midnight(day: date, reason: str) -> date:
    return day if opens_day(reason) else day + DAY


def _usual_factor(point: MeteringPoint, readings: list[Reading]) -> Decimal:
    usual = _USUAL_KWH_PER_M3 if point.commodity == Commodity.GAS else Decimal(1)
    return next((reading.factor for reading in reversed(readings) if reading.factor), usual)
