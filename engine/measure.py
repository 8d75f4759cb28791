"""Finds a period's usage in interval values and readings, and checks that it can be true."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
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

_MOST_TRUSTED_FIRST = ("operator", "remote", "customer", "estimated")


def measure(contract: Contract, period: Period, weights: Weights) -> Usage:
    stretches = _stretches(contract, period, weights)
    if waiting := [day for day in contract.sharing.waiting if day in period]:
        raise _missing(
            message("The sharing groups still wait for a member's values for %(day)s", day=min(waiting))
        )
    return Usage(period, stretches, contract.sharing.shares)


def measure_billed(contract: Contract, period: Period, weights: Weights, *, since: date) -> Usage:
    """A billed period again. Of another system's days it needs only those from `since` on."""
    if period != contract.billed_elsewhere or since <= period.start:
        return measure(contract, period, weights)
    needed = Period(since, period.stop)
    read_before = [r.boundary for r in contract.meter.readings if period.start <= r.boundary <= since]
    if not read_before:
        return measure(contract, needed, weights)
    with suppress(CannotBillError):
        return measure(contract, needed, weights)
    return measure(contract, Period(max(read_before), period.stop), weights)


def is_read_at_both_ends(contract: Contract, period: Period) -> bool:
    return {period.start, period.stop} <= {reading.boundary for reading in contract.meter.readings}


def plausible_kwh(annual_kwh: Decimal, *, days: int) -> Decimal:
    """The most that is billed without a release."""
    return ALLOWANCE_KWH + TIMES_THE_FORECAST * annual_kwh * days / 365


def check_plausible(contract: Contract, usage: Usage) -> None:
    """A release by staff holds for the period's kWh as they were then, and for no other figure."""
    kwh = usage.kwh(usage.period)
    if contract.released.get(usage.period) != kwh and (doubt := _doubt(contract, usage, kwh)):
        raise CannotBillError(Reason.IMPLAUSIBLE_CONSUMPTION, doubt)


def _stretches(contract: Contract, period: Period, weights: Weights) -> list[Stretch]:
    spells = contract.meter.spells(period)
    for days, is_smart in spells:
        if is_smart and is_read_at_both_ends(contract, period) and not _is_all_measured(contract, days):
            return _between_readings(contract, period, weights)
        if is_smart and (gap := _gap(contract, days)):
            raise _missing(gap)
    stretches: list[Stretch] = []
    for days, is_smart in spells:
        if is_smart:
            earlier = _metered_so_far(contract, contract.meter.smart_from or days.start, days.start)
            stretches.append(Metered(days, contract.meter.days, earlier=earlier))
        else:
            stretches += _between_readings(contract, days, weights)
    return stretches


def _metered_so_far(contract: Contract, smart_from: date, stop: date) -> Decimal:
    """The unrounded sum of the values before `stop`, without those of periods that readings have billed."""
    from_readings = [
        period
        for period in contract.billed
        if smart_from < period.stop <= stop
        and is_read_at_both_ends(contract, period)
        and not _is_all_measured(contract, Period(max(period.start, smart_from), period.stop))
    ]
    return contract.meter.earlier_kwh + total(
        value.kwh
        for day, value in contract.meter.days.items()
        if smart_from <= day < stop and not any(day in period for period in from_readings)
    )


def _is_all_measured(contract: Contract, period: Period) -> bool:
    return not _gap(contract, period) and not any(contract.meter.days[day].estimated_by for day in period)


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
    within = [r for r in contract.meter.readings if period.start <= r.boundary <= period.stop]
    readings = sorted(_most_trusted(within), key=lambda reading: (reading.boundary, reading.opens_day))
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
        if earlier.boundary == later.boundary:
            continue
        if earlier.meter == later.meter:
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


def _most_trusted(readings: Sequence[Reading]) -> list[Reading]:
    """Leaves one value and factor for each meter and midnight, so that no kWh is billed twice or never.

    A dissenting reading holds the bill (`_dissent`); this is what counts once staff have released it.
    """
    by_midnight: dict[tuple[str, date], list[Reading]] = {}
    for reading in readings:
        by_midnight.setdefault((reading.meter, reading.boundary), []).append(reading)
    kept = []
    for rivals in by_midnight.values():
        ranked = sorted(rivals, key=_rank)
        factor = next((reading.factor for reading in ranked if reading.factor), None)
        kept += [reading._replace(factor=factor) for reading in rivals if reading.value == ranked[0].value]
    return kept


def _rank(reading: Reading) -> tuple[int, bool, bool, str]:
    origin = _MOST_TRUSTED_FIRST.index(reading.origin)
    return origin, reading.reason == "interim", reading.opens_day, reading.reason


def _advance(contract: Contract, earlier: Reading, later: Reading) -> Decimal:
    difference = later.value - earlier.value
    if difference < 0 and (digits := later.digits or earlier.digits):
        difference += 10**digits
    if later.factor is None and contract.gas:
        raise _missing(message("The gas reading of %(day)s has no conversion factor", day=later.day))
    return round_kwh(difference * (later.factor or 1))


def _doubt(contract: Contract, usage: Usage, kwh: Decimal) -> Message | None:
    for stretch in usage.stretches:
        if isinstance(stretch, Spread) and (dissent := _dissent(contract, stretch.readings)):
            return dissent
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
    limit = plausible_kwh(contract.annual_kwh, days=usage.period.days)
    if kwh > limit:
        return message(
            "%(kwh)s kWh in %(days)s days is more than the %(limit)s kWh that the yearly forecast allows",
            kwh=kwh,
            days=usage.period.days,
            limit=round_half_up(limit, places=0),
        )
    return None


def _dissent(contract: Contract, used: Sequence[Reading]) -> Message | None:
    for reading in used:
        for other in contract.meter.readings:
            if (other.meter, other.boundary) == (
                reading.meter,
                reading.boundary,
            ) and other.value != reading.value:
                return message(
                    "Meter %(meter)s has two readings for one midnight: %(value)s on %(day)s and "
                    "%(other)s on %(other_day)s. Correct the wrong one; a release bills the first",
                    meter=reading.meter,
                    value=_register(reading),
                    day=reading.day,
                    other=_register(other),
                    other_day=other.day,
                )
    return None


def _register(reading: Reading) -> Decimal:
    """Without the zeros that the database adds."""
    return Decimal(f"{reading.value.normalize():f}")


def _doubt_about_day(day: MeterDay) -> Message | None:
    if day.kwh < 0:
        return message("the use is negative")
    if day.has_negative:
        return message("one value is negative")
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
