"""Finds a period's usage in interval values and readings, and checks that it can be true."""

from decimal import Decimal
from itertools import pairwise

from common.intervals import Quality
from common.messages import Message, message
from common.money import round_half_up, round_kwh, total
from common.periods import Period
from engine.facts import Contract, MeterDay, Reading
from engine.holds import CannotBillError, Reason
from engine.usage import Metered, Spread, Stretch, Usage
from engine.weights import Weights

ALLOWANCE_KWH = 1000
TIMES_THE_FORECAST = 3
HOUSEHOLD_PEAK_KW = 400  # several times what any connection without power metering carries
DAY_TOLERANCE_KWH = Decimal("0.1")
DAY_TOLERANCE = Decimal("0.05")


def measure(contract: Contract, period: Period, weights: Weights) -> Usage:
    stretches = _stretches(contract, period, weights)
    if waiting := [day for day in contract.sharing.waiting if day in period]:
        raise _missing(
            message("The sharing groups still wait for a member's values for %(day)s", day=min(waiting))
        )
    return Usage(period, stretches, contract.sharing.shares)


def check_plausible(contract: Contract, usage: Usage) -> None:
    """A release by staff holds for the period's kWh as they were then, and for no other figure."""
    kwh = usage.kwh(usage.period)
    if contract.released.get(usage.period) != kwh and (doubt := _doubt(contract, usage, kwh)):
        raise CannotBillError(Reason.IMPLAUSIBLE_CONSUMPTION, doubt)


def _stretches(contract: Contract, period: Period, weights: Weights) -> list[Stretch]:
    smart_from = contract.meter.smart_from
    if smart_from is None or smart_from >= period.stop:
        return _between_readings(contract, period, weights)
    *before, remote = period.cut([smart_from])
    if gap := _gap(contract, remote):
        if {period.start, period.stop} <= {reading.boundary for reading in contract.meter.readings}:
            return _between_readings(contract, period, weights)
        raise _missing(gap)
    days = contract.meter.days
    earlier = total(value.kwh for day, value in days.items() if contract.start <= day < remote.start)
    metered = Metered(remote, days, earlier=contract.meter.earlier_kwh + earlier)
    return [*_between_readings(contract, before[0], weights), metered] if before else [metered]


def _gap(contract: Contract, period: Period) -> Message | None:
    days = contract.meter.days
    if absent := [day for day in period if day not in days or not days[day].complete]:
        return message(
            "Days without complete meter values: %(count)s, the first is %(day)s",
            count=len(absent),
            day=absent[0],
        )
    if unreliable := [day for day in period if days[day].quality == Quality.L3]:
        return message("%(day)s has an unreliable substitute value (L3)", day=unreliable[0])
    return None


def _between_readings(contract: Contract, period: Period, weights: Weights) -> list[Stretch]:
    readings = sorted(
        (reading for reading in contract.meter.readings if period.start <= reading.boundary <= period.stop),
        key=lambda reading: (reading.boundary, reading.opens_day),
    )
    # Where two stand at one midnight (move, meter exchange), each period takes the one on its own side.
    opening = [reading for reading in readings if reading.boundary == period.start]
    closing = [reading for reading in readings if reading.boundary == period.stop]
    if not opening:
        raise _missing(message("No reading for the beginning of %(day)s", day=period.start))
    if not closing:
        raise _missing(message("No reading for the end of %(day)s", day=period.last))
    used = readings[len(opening) - 1 : len(readings) - len(closing) + 1]
    stretches: list[Stretch] = []
    for earlier, later in pairwise(used):
        same_meter = earlier.meter == later.meter
        if earlier.boundary == later.boundary:
            if same_meter and earlier.value != later.value:
                raise _missing(
                    message(
                        "Two readings of meter %(meter)s disagree on %(day)s",
                        meter=later.meter,
                        day=later.day,
                    )
                )
        elif same_meter:
            days, kwh = Period(earlier.boundary, later.boundary), _advance(contract, earlier, later)
            stretches.append(Spread(days, kwh, contract.site, weights, (earlier, later)))
        else:
            raise _missing(
                message(
                    "Meter %(old)s needs a removal reading, and %(new)s an install reading on the next day",
                    old=earlier.meter,
                    new=later.meter,
                )
            )
    return stretches


def _advance(contract: Contract, earlier: Reading, later: Reading) -> Decimal:
    difference = later.value - earlier.value
    if difference < 0 and (digits := later.digits or earlier.digits):
        difference += 10**digits
    if later.factor is None and contract.gas:
        raise _missing(message("The gas reading of %(day)s has no conversion factor", day=later.day))
    return round_kwh(difference * (later.factor or 1))


def _doubt(contract: Contract, usage: Usage, kwh: Decimal) -> Message | None:
    for stretch in usage.stretches:
        if stretch.kwh < 0:
            return message(
                "The use from %(first)s to %(last)s is negative: %(kwh)s kWh",
                first=stretch.period.start,
                last=stretch.period.last,
                kwh=stretch.kwh,
            )
        if isinstance(stretch, Metered):
            for day, values in zip(stretch.period, stretch.days, strict=True):
                if doubt := _doubt_about_day(values):
                    return message("%(day)s: %(doubt)s", day=day, doubt=doubt)
    limit = ALLOWANCE_KWH + TIMES_THE_FORECAST * contract.annual_kwh * usage.period.days / 365
    if kwh > limit:
        return message(
            "%(kwh)s kWh in %(days)s days is more than the %(limit)s kWh that the yearly forecast allows",
            kwh=kwh,
            days=usage.period.days,
            limit=round_half_up(limit, places=0),
        )
    return None


def _doubt_about_day(day: MeterDay) -> Message | None:
    if day.kwh < 0:
        return message("the use is negative")
    if day.peak_kw is not None and day.peak_kw > HOUSEHOLD_PEAK_KW:
        return message("one value means a load of %(kw)s kW", kw=day.peak_kw)
    stated = day.stated_kwh
    if stated is not None and abs(day.kwh - stated) > DAY_TOLERANCE_KWH + DAY_TOLERANCE * stated:
        return message(
            "the values add up to %(kwh)s kWh, but the day's own value is %(stated)s kWh",
            kwh=day.kwh,
            stated=stated,
        )
    return None


def _missing(detail: Message) -> CannotBillError:
    return CannotBillError(Reason.MISSING_CONSUMPTION, detail)
