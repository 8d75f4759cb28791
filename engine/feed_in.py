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
from engine.supply import shared_lines
from engine.usage import Usage


def linked_allowance(contract: Contract, period: Period) -> Decimal:
    """The kWh a year that earn the supply contract's price; the most, if that differs within `period`."""
    if contract.meter.smart_from is None or not any(supply for _, supply in contract.supply_spells(period)):
        return ZERO
    rules = [agreement.version.rule for agreement in agreements(contract, period)]
    return max((rule.linked_kwh for rule in rules if isinstance(rule, QuarterlyMarket)), default=ZERO)


def credit_lines(contract: Contract, usages: Sequence[Usage], reference: Reference) -> Iterator[Line]:
    """All lines of a credit note. Across a change of VAT status they are split, and each names its own."""
    spells = contract.vat_spells(usages[-1].period)
    for days, status in spells:
        shared = shared_lines(usages[-1], credited=True, days=days)
        for line in (*shared, *feed_in_lines(contract, usages, reference, days)):
            if len(spells) > 1:
                line.working["feed_in_vat"] = status
            yield line


def feed_in_lines(
    contract: Contract, usages: Sequence[Usage], reference: Reference, days: Period | None = None
) -> Iterator[Line]:
    """`usages` end with the period that is billed, after the earlier ones of its contract year."""
    usage = usages[-1]
    linked: list[tuple[Span, Decimal]] = []
    others: list[tuple[Span, Decimal]] = []
    for spell, supply in contract.supply_spells(days or usage.period):
        for part, linked_kwh in _split_by_allowance(contract, supply, spell, usages):
            rest = usage.unshared_kwh(part) - linked_kwh
            if linked_kwh and supply:
                linked.append((_supply_price(supply, part, reference), linked_kwh))
            if rest or not linked_kwh:
                others += [(span, rest) for span in energy_prices(contract, part, reference)]
    for component, parts in (("feed_in_linked", linked), ("feed_in", others)):
        for period, price, working in runs(span for span, _ in parts):
            kwh = total(kwh for span, kwh in parts if span.period.start in period)
            working["sources"] = usage.sources(period)
            yield priced(Kind.FEED_IN, component, period, kwh, Unit.KWH, -price, working)


def _split_by_allowance(
    contract: Contract, supply: Contract | None, period: Period, usages: Sequence[Usage]
) -> Iterator[tuple[Period, Decimal]]:
    """Runs of days in which no price changes, each with its kWh that fall under the allowance."""
    cuts = _price_changes(contract, period)
    if not (supply and linked_allowance(contract, period)):
        yield from ((part, ZERO) for part in period.cut(cuts))
        return
    years = [
        contract_year(contract.start, contract_year_number(contract.start, m.last)) for m in period.months()
    ]
    cuts += [supply.start, supply.stop or FOREVER, *(year.start for year in years)]
    cuts += [days.start for days, _ in contract.meter.spells(period)]
    for part in period.cut([*cuts, *_price_changes(supply, period), *percent_changes(supply)]):
        if not (
            supply.start <= part.start < (supply.stop or FOREVER) and contract.meter.is_smart_on(part.start)
        ):
            yield part, ZERO
            continue
        year = contract_year(contract.start, contract_year_number(contract.start, part.start))
        so_far = Period(year.start, part.stop)
        fed = total(earlier.unshared_kwh(days) for earlier in usages if (days := earlier.period & so_far))
        kwh = usages[-1].unshared_kwh(part)
        yield part, max(min(kwh, linked_allowance(contract, part) - (fed - kwh)), ZERO)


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
