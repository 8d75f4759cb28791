"""What a year will cost, by the same arithmetic as a bill but at the latest known prices."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal

from common.intervals import Quality
from common.money import round_half_up, round_kwh, total
from common.periods import DAY, FOREVER, Period, years_after
from engine.bill import Bill, looks_back_to, price_usage
from engine.facts import Contract, Sharing
from engine.holds import CannotBillError
from engine.measure import measure
from engine.reference import Reference
from engine.sun import SunWeights
from engine.usage import Spread, Usage
from engine.weights import Weights

DAYS_THAT_TELL_A_YEAR = 90


def yearly_cost(
    contract: Contract, kwh: Decimal, *, on: date, reference: Reference, one_offs: bool = False
) -> Bill:
    """The year from `on`, at the prices known on that day and the rates that are entered for it."""
    estimating = reference.estimating(known_until=on)
    year = Period(on, years_after(on))
    usage = Usage(year, [Spread(year, kwh, contract.site, estimating.weights)])
    return price_usage(contract, [usage], estimating, one_offs=one_offs)


def monthly_instalment(year: Bill) -> Decimal:
    return max(round_half_up(year.gross / 12, places=0), Decimal(0))


def forecast(contract: Contract, period: Period, yearly_kwh: Decimal, *, reference: Reference) -> Bill:
    """The bill for a period that is not over: measured as far as there are values, then `yearly_kwh`."""
    since = looks_back_to(contract, period)
    periods = [*(earlier for earlier in contract.billed if since < earlier.stop <= period.start), period]
    usages = [_completed(contract, each, yearly_kwh, reference) for each in periods]
    return price_usage(contract, usages, reference.estimating(known_until=FOREVER))


def measured_so_far(contract: Contract, period: Period, *, reference: Reference) -> Usage | None:
    """Up to the period's last value or reading. A day that is not allocated counts as unshared."""
    alone, weights = replace(contract, sharing=Sharing()), _forecasting(contract, reference)
    for stop in _measured_until(contract, period):
        with suppress(CannotBillError):
            usage = measure(alone, Period(period.start, stop), weights)
            shares = [
                share._replace(kwh={day: kwh for day, kwh in share.kwh.items() if day < stop})
                for share in contract.sharing.shares
            ]
            return Usage(usage.period, usage.stretches, shares)
    return None


def expected_kwh(contract: Contract, period: Period, yearly_kwh: Decimal, *, reference: Reference) -> Decimal:
    """The part of a year's kWh that falls into `period`, by the day weights."""
    return _part_of_year(contract, period, yearly_kwh, reference.estimating(known_until=FOREVER).weights)


def scaled_to_year(contract: Contract, period: Period, kwh: Decimal, *, reference: Reference) -> Decimal:
    """The kWh of the year that ends with `period`, if `kwh` were used in `period`."""
    return _whole_year(contract, period, kwh, reference.estimating(known_until=FOREVER).weights)


def yearly_yield(
    contract: Contract, credited: Sequence[tuple[Period, Decimal]], *, reference: Reference
) -> Decimal:
    """A producer's kWh in a year, from the days and kWh of its credit notes, oldest first."""
    recent = [(days, kwh) for days, kwh in credited if days.stop > years_after(credited[-1][0].stop, -1)]
    if sum(days.days for days, _ in recent) < DAYS_THAT_TELL_A_YEAR:
        return contract.annual_kwh
    days = Period(recent[0][0].start, recent[-1][0].stop)
    return _whole_year(contract, days, total(kwh for _, kwh in recent), _forecasting(contract, reference))


def _forecasting(contract: Contract, reference: Reference) -> Weights:
    if not contract.feed_in:
        return reference.estimating(known_until=FOREVER).weights
    market = reference.market
    return market.once("sun", lambda: SunWeights(market, reference.weights.heating, estimating=True))


def _part_of_year(contract: Contract, period: Period, yearly_kwh: Decimal, weights: Weights) -> Decimal:
    year = Period(period.start, years_after(period.start))
    return round_kwh(yearly_kwh * weights.of(contract.site, period) / weights.of(contract.site, year))


def _whole_year(contract: Contract, period: Period, kwh: Decimal, weights: Weights) -> Decimal:
    year = Period(years_after(period.stop, -1), period.stop)
    return round_kwh(kwh * weights.of(contract.site, year) / weights.of(contract.site, period))


def _completed(contract: Contract, period: Period, yearly_kwh: Decimal, reference: Reference) -> Usage:
    known = measured_so_far(contract, period, reference=reference)
    if known and known.period == period:
        return known
    rest, weights = (
        Period(known.period.stop, period.stop) if known else period,
        _forecasting(contract, reference),
    )
    estimate = Spread(rest, _part_of_year(contract, rest, yearly_kwh, weights), contract.site, weights)
    return Usage(period, [*known.stretches, estimate], known.shares) if known else Usage(period, [estimate])


def _measured_until(contract: Contract, period: Period) -> list[date]:
    """The days up to which the use may be known, latest first."""
    usable = {day for day, its in contract.meter.days.items() if its.complete and its.quality != Quality.L3}
    unbroken = max(period.start, contract.meter.smart_from or period.start)
    while unbroken in period and unbroken in usable:
        unbroken += DAY
    stops = {unbroken, *(reading.boundary for reading in contract.meter.readings)}
    return sorted((stop for stop in stops if period.start < stop <= period.stop), reverse=True)
