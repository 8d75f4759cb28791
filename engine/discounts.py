"""Free days and Kombi. Each is a percentage of the undiscounted energy, so they do not compound."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from common.money import ZERO, total
from common.periods import Period, contract_year
from engine.facts import Contract, FreeDays
from engine.lines import Kind, Line, Span, Unit, priced
from engine.prices import agreements, energy_prices
from engine.reference import Reference
from engine.tariffs import free_days_percent
from engine.usage import Usage


def energy_cost(prices: Sequence[Span], usage: Usage, days: Period) -> Decimal:
    """The sum of kWh x energy price over `days`, in EUR and not rounded."""
    parts = ((part, span.price.value) for span in prices if (part := span.period & days))
    return total(usage.unshared_kwh(part) * price for part, price in parts) / 100


def free_days_lines(contract: Contract, prices: Sequence[Span], usage: Usage) -> Iterator[Line]:
    for grant in contract.free_days:
        if not grant.deferred and (days := contract_year(contract.start, grant.year) & usage.period):
            yield from _free_days(grant, days, energy_cost(prices, usage, days))


def deferred_due(contract: Contract, period: Period) -> list[tuple[FreeDays, Period]]:
    """The deferred free days that the invoice for `period` credits, each with the days it applies to."""
    due = []
    for grant in contract.free_days:
        year = contract_year(contract.start, grant.year)
        days = year & Period(contract.start, period.stop)
        if grant.deferred and days and year.stop > period.start:
            ends_early = period.stop == contract.stop and not contract.ended_for_arrears
            if days == year or ends_early:
                due.append((grant, days))
    return due


def deferred_lost(contract: Contract, period: Period) -> list[FreeDays]:
    """The deferred free days that are lost because `period` ends the contract for arrears."""
    if period.stop != contract.stop or not contract.ended_for_arrears:
        return []
    deferred = (grant for grant in contract.free_days if grant.deferred)
    return [grant for grant in deferred if period.stop < contract_year(contract.start, grant.year).stop]


def deferred_lines(contract: Contract, usages: Sequence[Usage], reference: Reference) -> Iterator[Line]:
    """`usages` end with the period that is billed, after the earlier ones that the credit reaches back to."""
    for grant, days in deferred_due(contract, usages[-1].period):
        prices = energy_prices(contract, days, reference)
        cost = total(energy_cost(prices, usage, part) for usage in usages if (part := usage.period & days))
        yield from _free_days(grant, days, cost)


def kombi_lines(contract: Contract, prices: Sequence[Span], usage: Usage) -> Iterator[Line]:
    by_percent: dict[Decimal, list[Period]] = {}
    if any(terms.kombi for terms in contract.terms):
        for agreement in agreements(contract, usage.period):
            if agreement.terms.kombi and agreement.tariff.kombi_percent:
                by_percent.setdefault(agreement.tariff.kombi_percent, []).append(agreement.period)
    for percent, parts in by_percent.items():
        cost = total(energy_cost(prices, usage, part) for part in parts)
        working = {"spans": [(part.start, part.last) for part in parts]}
        yield from _discount("kombi", Period(parts[0].start, parts[-1].stop), cost, percent, working)


def free_days_percent_on(contract: Contract, day: date, *, lost: Sequence[FreeDays] = ()) -> Decimal:
    grants = (grant for grant in contract.free_days if day in contract_year(contract.start, grant.year))
    return total(free_days_percent(grant.days) for grant in grants if grant not in lost)


def percent_on(contract: Contract, day: date, *, lost: Sequence[FreeDays] = ()) -> Decimal:
    """All percentage discounts on that day's energy price, deferred ones included unless `lost`."""
    terms = contract.terms_on(day)
    return free_days_percent_on(contract, day, lost=lost) + (
        terms.tariff.kombi_percent if terms.kombi else ZERO
    )


def percent_changes(contract: Contract) -> list[date]:
    years = [contract_year(contract.start, grant.year) for grant in contract.free_days]
    return [day for year in years for day in (year.start, year.stop)]


def _free_days(grant: FreeDays, days: Period, cost: Decimal) -> Iterator[Line]:
    working = {"free_days": grant.days, "contract_year": grant.year, "deferred": grant.deferred}
    return _discount("free_days", days, cost, free_days_percent(grant.days), working)


def _discount(
    component: str, days: Period, cost: Decimal, percent: Decimal, working: dict[str, Any]
) -> Iterator[Line]:
    if cost > 0:  # at negative prices a discount would be a charge
        yield priced(Kind.DISCOUNT, component, days, cost, Unit.EURO, -percent, working)
