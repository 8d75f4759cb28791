"""A worked example of a tariff's formula: on the latest real values or, without any, on assumed ones."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from common.periods import Period, month_start, quarter_start, years_after
from contracts.tariffs.facts import Catalogue
from engine import tariffs
from engine.holds import CannotBillError
from engine.market import Market, Series
from engine.price_rules import Anchors, Price
from exchange.product_sheets.prices import PriceFacts, Rule, is_invented

ASSUMED_SPOT_PRICE = Decimal(100)
ASSUMED_QUOTE = Decimal(35)
ASSUMED_INDEX, ASSUMED_NEXT_INDEX = Decimal(100), Decimal(103)


@dataclass(frozen=True)
class Example:
    """The prices from `day` on, each with the engine's working."""

    day: date
    signed: date
    energy: Price
    base: Price
    assumed: bool
    invented: bool


def worked_example(facts: PriceFacts, *, on: date, signed: date, catalogue: Catalogue) -> Example:
    """For a rule with a formula. `signed` matters only to a yearly indexation."""
    row = facts.version
    version = catalogue.tariffs[facts.tariff.pk].version_on(row.valid_from)
    day = max(facts.latest.month if facts.latest else month_start(on), row.valid_from)
    if row.rule == Rule.YEARLY_INDEXATION:
        day = years_after(signed)
    elif row.rule == Rule.INDEX_CHAIN:
        day = max(day, month_start(row.valid_from, 1))
    try:
        prices = _prices(version, day, signed, catalogue.reference.market)
    except CannotBillError:
        prices = _prices(version, day, signed, _assumed_market(facts, day, catalogue.reference.market))
        return Example(day, signed, *prices, assumed=True, invented=False)
    return Example(day, signed, *prices, assumed=False, invented=is_invented(row, catalogue))


def _prices(version: tariffs.PriceVersion, day: date, signed: date, market: Market) -> tuple[Price, Price]:
    anchors = Anchors(signed, start=month_start(day, -1))
    agreed = version.base.price(e_communication=True, direct_debit=True)
    return (
        version.rule.price(on=day, anchors=anchors, market=market),
        version.rule.base_price(agreed, on=day, anchors=anchors, market=market),
    )


def _assumed_market(facts: PriceFacts, day: date, real: Market) -> Market:
    row = facts.version
    days = Period(month_start(day, -1), month_start(day, 1))
    if row.rule == Rule.INDEX_MEAN:
        series = Series(monthly={month_start(day, -row.lag): ASSUMED_SPOT_PRICE})
    elif row.rule == Rule.FUTURES_MEAN:
        series = Series(daily={each: ASSUMED_QUOTE + Decimal(each.day // 7) / 2 for each in days})
    elif row.rule in (Rule.INDEX_CHAIN, Rule.YEARLY_INDEXATION):
        # The index rises once, between the two months that the example compares.
        is_chain = row.rule == Rule.INDEX_CHAIN
        risen = month_start(day) if is_chain else month_start(quarter_start(day), -3)
        months = Period(month_start(min(day, row.valid_from), -18), days.stop).months()
        series = Series(
            monthly={m.start: ASSUMED_INDEX if m.start < risen else ASSUMED_NEXT_INDEX for m in months}
        )
    else:
        raise ValueError(f"The product sheet has no example for the price rule {row.rule!r}")
    return Market(lambda code: series, closed_days=[each for each in days if not real.is_trading_day(each)])
