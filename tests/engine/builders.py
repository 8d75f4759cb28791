"""Engine facts without a database. The tariffs are typed in from the sheets, apart from the catalogue."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from common.periods import Period
from engine import price_rules as rules
from engine.facts import Contract, GridMode, Meter, MeterDay, Reading, Site, Terms
from engine.market import Market, Series
from engine.rates import Rate, RateTable
from engine.reference import Reference
from engine.tariffs import BasePrice, PriceVersion, Tariff
from engine.weights import Weights

D = Decimal
day = date.fromisoformat
ONLINE_BASE = BasePrice(D("6.20"), quoted_gross=True, e_communication=D(1), direct_debit=D(1))
NO_BASE = BasePrice(D(0), quoted_gross=False)


def days(first, last):
    return Period.inclusive(day(first), day(last))


def tariff(rule, base=NO_BASE, *, code="test", later=(), **fields):
    versions = [PriceVersion(day("2021-01-01"), rule, base)]
    versions += [PriceVersion(day(since), its_rule, base) for since, its_rule in later]
    return Tariff(code, code, tuple(versions), **fields)


def fixed(price="10", base=NO_BASE, **fields):
    return tariff(rules.Fixed(D(price)), base, **fields)


NATUR_FLOATER = tariff(
    rules.IndexMean("epex_at", D("1.07"), D("2.35"), lag=0, first_month_lag=1), ONLINE_BASE
)


def months(value, years=(2024, 2025, 2026, 2027)):
    return {f"{year}-{month:02}": value for year in years for month in range(1, 13)}


def reference(series=None, rates=(), closed=()):
    """`series` maps a code to values by period. Profile H0 has equal shares unless it is given."""
    tables = defaultdict(Series)
    for code, values in ({"profile:H0": months("8")} | (series or {})).items():
        for period, value in values.items():
            if "Q" in period:
                tables[code].quarterly[date(int(period[:4]), 3 * int(period[-1]) - 2, 1)] = D(value)
            elif len(period) == 7:
                tables[code].monthly[day(f"{period}-01")] = D(value)
            else:
                tables[code].daily[day(period)] = D(value)
    market = Market(tables.__getitem__, closed_days={day(closed_day) for closed_day in closed})
    return Reference(market, RateTable(rates), Weights(market, {"HE": D(2)}))


def rate(component, value, unit="ct/kWh", first="2025-01-01", last="2026-12-31", gas=False, **scope):
    return Rate(gas, component, days(first, last), D(value), unit, **scope)


def electricity_rates(**given):
    """Every needed component at zero, but for the given ct/kWh."""
    needed = ["usage", "loss", "flat", "meter", "electricity_tax"]
    needed += [f"renewables_{part}" for part in ("flat", "fixed", "usage", "loss")]
    return [rate(name, given.get(name, "0")) for name in needed if given.get(name, "0") is not None]


def reading(on, value, reason, meter="Z1", factor=None, digits=None):
    return Reading(meter, day(on), D(value), reason, factor and D(factor), digits)


def daily(first, last, kwh, **fields):
    return dict.fromkeys(days(first, last), MeterDay(D(kwh), **fields))


def contract(its_tariff, start="2025-01-01", end=None, *, readings=(), values=None, changes=(), **fields):
    """With `values` it has a smart meter. `changes` are pairs of a day and the terms that change."""
    options = {name: fields.pop(name) for name in ("monthly", "kombi") if name in fields}
    terms = [Terms(day(start), its_tariff, **options)]
    for since, changed in changes:
        terms.append(terms[-1]._replace(valid_from=day(since), **changed))
    defaults = {
        "signed": day(start),
        "site": Site("linz", "4020", "H0"),
        "annual_kwh": D(3500),
        "grid": GridMode.SEPARATE,
        "meter": Meter(None if values is None else day(start), readings, values or {}),
    }
    stop = days(start, end).stop if end else None
    return Contract(number="V1", start=day(start), stop=stop, terms=terms, **defaults | fields)


def lines(bill, component):
    """Each line of a component as (quantity, unit price, amount)."""
    return [(line.quantity, line.unit_price, line.net) for line in bill.lines if line.component == component]


def figures(*rows):
    return [tuple(map(D, row)) for row in rows]
