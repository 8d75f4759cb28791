"""What a year will cost, by the same arithmetic as a bill but at the latest known prices."""

from datetime import date
from decimal import Decimal

from common.money import round_half_up, round_kwh
from common.periods import DAY, FOREVER, Period, years_after
from engine.bill import Bill, looks_back_to, price_usage
from engine.facts import Contract
from engine.holds import CannotBillError
from engine.measure import measure
from engine.reference import Reference
from engine.usage import Spread, Stretch, Usage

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
    estimating = reference.estimating(known_until=FOREVER)
    since = looks_back_to(contract, period)
    periods = [*(earlier for earlier in contract.billed if since < earlier.stop <= period.start), period]
    return price_usage(
        contract, [_completed(contract, p, yearly_kwh, estimating) for p in periods], estimating
    )


def expected_kwh(contract: Contract, period: Period, yearly_kwh: Decimal, *, reference: Reference) -> Decimal:
    """The part of a year's kWh that falls into `period`, by the day weights."""
    weights = reference.estimating(known_until=FOREVER).weights
    year = Period(period.start, years_after(period.start))
    return round_kwh(yearly_kwh * weights.of(contract.site, period) / weights.of(contract.site, year))


def scaled_to_year(contract: Contract, period: Period, kwh: Decimal, *, reference: Reference) -> Decimal:
    """The kWh of the year that ends with `period`, if `kwh` were used in `period`."""
    weights = reference.estimating(known_until=FOREVER).weights
    year = Period(years_after(period.stop, -1), period.stop)
    return round_kwh(kwh * weights.of(contract.site, year) / weights.of(contract.site, period))


def _completed(contract: Contract, period: Period, yearly_kwh: Decimal, reference: Reference) -> Usage:
    stretches: list[Stretch] = []
    reached = period.start
    for stop in _measured_until(contract, period):
        try:
            stretches = list(measure(contract, Period(period.start, stop), reference.weights).stretches)
        except CannotBillError:
            continue
        reached = stop
        break
    if reached < period.stop:
        rest = Period(reached, period.stop)
        kwh = expected_kwh(contract, rest, yearly_kwh, reference=reference)
        stretches.append(Spread(rest, kwh, contract.site, reference.weights))
    shares = [
        share._replace(kwh={day: kwh for day, kwh in share.kwh.items() if day < reached})
        for share in contract.sharing.shares
    ]
    return Usage(period, stretches, shares)


def _measured_until(contract: Contract, period: Period) -> list[date]:
    """The days up to which the use may be known, latest first."""
    days, unbroken = contract.meter.days, max(period.start, contract.meter.smart_from or period.start)
    while unbroken in period and unbroken in days and days[unbroken].complete:
        if unbroken in contract.sharing.waiting:
            break
        unbroken += DAY
    stops = {unbroken, *(reading.boundary for reading in contract.meter.readings)}
    return sorted((stop for stop in stops if period.start < stop <= period.stop), reverse=True)
