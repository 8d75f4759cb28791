"""What a producer is credited for the kWh that no sharing group took."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from common.money import ZERO, round_price, total
from common.periods import FOREVER, Period, contract_year, contract_year_number
from engine.discounts import free_days_percent_on, percent_changes
from engine.facts import Contract
from engine.lines import Kind, Line, Span, Unit, priced, runs
from engine.price_rules import Price, QuarterlyMarket
from engine.prices import agreements, energy_prices
from engine.reference import Reference
from engine.usage import Usage


def linked_allowance(contract: Contract, period: Period) -> Decimal:
    """The kWh a year that earn the supply contract's price."""
    rule = agreements(contract, period)[0].version.rule
    is_linked = contract.supply is not None and contract.meter.smart_from is not None
    return rule.linked_kwh if is_linked and isinstance(rule, QuarterlyMarket) else ZERO


def feed_in_lines(contract: Contract, usages: Sequence[Usage], reference: Reference) -> Iterator[Line]:
    """`usages` end with the period that is billed, after the earlier ones of its contract year."""
    usage = usages[-1]
    linked: list[tuple[Span, Decimal]] = []
    others: list[tuple[Span, Decimal]] = []
    for day_range, linked_kwh in _split_by_allowance(contract, usages):
        rest = usage.unshared_kwh(day_range) - linked_kwh
        if linked_kwh and contract.supply:
            linked.append((_supply_price(contract.supply, day_range, reference), linked_kwh))
        if rest or not linked_kwh:
            others += [(span, rest) for span in energy_prices(contract, day_range, reference)]
    for component, parts in (("feed_in_linked", linked), ("feed_in", others)):
        for period, price, working in runs(span for span, _ in parts):
            kwh = total(kwh for span, kwh in parts if span.period.start in period)
            working["sources"] = usage.sources(period)
            yield priced(Kind.FEED_IN, component, period, kwh, Unit.KWH, -price, working)


def _split_by_allowance(contract: Contract, usages: Sequence[Usage]) -> Iterator[tuple[Period, Decimal]]:
    """Runs of days in which no price changes, each with its kWh that fall under the allowance."""
    usage = usages[-1]
    period, supply = usage.period, contract.supply
    allowance = linked_allowance(contract, period)
    cuts = _price_changes(contract, period)
    if not (allowance and supply):
        yield from ((part, ZERO) for part in period.cut(cuts))
        return
    linked_from = max(supply.start, contract.meter.smart_from or supply.start)
    years = [
        contract_year(contract.start, contract_year_number(contract.start, m.last)) for m in period.months()
    ]
    cuts += [linked_from, supply.stop or FOREVER, *(year.start for year in years)]
    for part in period.cut([*cuts, *_price_changes(supply, period), *percent_changes(supply)]):
        year = contract_year(contract.start, contract_year_number(contract.start, part.start))
        so_far = Period(year.start, part.stop)
        fed = total(earlier.unshared_kwh(days) for earlier in usages if (days := earlier.period & so_far))
        kwh = usage.unshared_kwh(part)
        is_linked = linked_from <= part.start < (supply.stop or FOREVER)
        yield part, max(min(kwh, allowance - (fed - kwh)), ZERO) if is_linked else ZERO


def _price_changes(contract: Contract, period: Period) -> list[date]:
    return [
        day
        for agreement in agreements(contract, period)
        for day in (
            agreement.period.start,
            *agreement.version.rule.changes(agreement.period, contract.anchors),
        )
    ]


def _supply_price(supply: Contract, days: Period, reference: Reference) -> Span:
    price = energy_prices(supply, days, reference)[0].price
    percent = free_days_percent_on(supply, days.start)
    working = {"rule": "linked", "contract": supply.number, "supply_price": price.value, "percent": percent}
    return Span(days, Price(round_price(price.value * (100 - percent) / 100), working))
