"""A tariff's prices for showing, worked out by the rules that bill. Sheets and public pages share them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from common.money import gross_price, net_price, round_price
from common.periods import DAY, FOREVER, Period, month_start
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import PriceVersion, Tariff
from contracts.tariffs.models.prices import RULE_CLASSES
from engine import tariffs
from engine.holds import CannotBillError
from engine.market import Market
from engine.price_rules import Anchors, Price

Rule = PriceVersion.Rule


class Quote(NamedTuple):
    """A net price, with its gross."""

    net: Decimal

    @property
    def gross(self) -> Decimal:
        return gross_price(self.net)

    def less(self, percent: Decimal) -> "Quote":
        return Quote(round_price(self.net * (100 - percent) / 100))


class MonthPrice(NamedTuple):
    """`invented` says that it rests on a series whose values are made up. Show that beside it."""

    month: date
    price: Quote
    invented: bool = False


@dataclass(frozen=True, kw_only=True)
class PriceFacts:
    """What a new customer is offered: energy in ct/kWh, base prices in EUR a month.

    `energy` is the fixed or starting price, and None where a market sets it. `latest` is the newest
    known price of a tariff that follows a market.
    """

    tariff: Tariff
    version: PriceVersion
    energy: Quote | None
    latest: MonthPrice | None
    fee: Quote | None
    cap: Quote | None
    base: Quote
    base_reduced: Quote
    e_communication_reduction: Quote | None
    direct_debit_reduction: Quote | None
    setup_fee: Quote | None
    free_days_percent: Decimal

    @property
    def floats(self) -> bool:
        return self.version.traits.is_monthly

    @property
    def has_formula(self) -> bool:
        """Whether there is a formula to explain, with a worked example."""
        return self.version.traits.is_monthly or self.version.traits.is_chained

    @property
    def after_free_days(self) -> Quote | None:
        price = self.latest.price if self.latest and not self.energy else self.energy
        return price.less(self.free_days_percent) if price and self.free_days_percent else None


def price_facts(tariff: Tariff, *, on: date, catalogue: Catalogue | None = None) -> PriceFacts | None:
    """None for a tariff without prices. Pass one `catalogue` for many tariffs, and prefetch `versions`."""
    catalogue = catalogue or Catalogue()
    billed = catalogue.tariffs[tariff.pk]
    if not billed.versions:
        return None
    version = billed.version_on(min(on, tariff.offered_until or on))
    row, base = _row_of(version, tariff), version.base
    starting = None
    if row.rule == Rule.FIXED or row.traits.is_chained:
        starting = running_price(version, version.valid_from, catalogue.reference.market)
    follows_market = row.traits.is_monthly or row.rule == Rule.QUARTERLY_MARKET
    latest = next(_known_prices(tariff, on, catalogue), None) if follows_market else None
    as_net = net_price if base.quoted_gross else round_price
    return PriceFacts(
        tariff=tariff,
        version=row,
        energy=Quote(starting.value) if starting else None,
        latest=latest,
        fee=Quote(row.fee) if row.traits.is_mean and row.fee else None,
        cap=Quote(row.cap) if row.rule == Rule.INDEX_CHAIN and row.cap is not None else None,
        base=Quote(base.price(e_communication=False, direct_debit=False).value),
        base_reduced=Quote(base.price(e_communication=True, direct_debit=True).value),
        e_communication_reduction=Quote(as_net(base.e_communication)) if base.e_communication else None,
        direct_debit_reduction=Quote(as_net(base.direct_debit)) if base.direct_debit else None,
        setup_fee=Quote(billed.setup_fee) if billed.setup_fee else None,
        free_days_percent=tariffs.free_days_percent(billed.free_days),
    )


def price_history(
    tariff: Tariff, *, until: date, months: int = 24, catalogue: Catalogue | None = None
) -> list[MonthPrice]:
    """The last `months` that have a price, oldest first. Those without their index are left out."""
    return list(islice(_known_prices(tariff, until, catalogue or Catalogue()), months))[::-1]


def running_price(version: tariffs.PriceVersion, day: date, market: Market) -> Price | None:
    """For a contract that is past its first month and within its first year."""
    try:
        return version.rule.price(on=day, anchors=Anchors(day, month_start(day, -1)), market=market)
    except CannotBillError:
        return None


def is_invented(version: PriceVersion, catalogue: Catalogue) -> bool:
    """Whether one of its series, or a successor of one, is made up."""
    by_id = {series.pk: series for series in catalogue.series.values()}
    waiting = [version.series_id, version.base_series_id] if version.rule != Rule.FIXED else []
    while waiting:
        if series := by_id.pop(waiting.pop() or 0, None):
            if series.invented:
                return True
            waiting.append(series.successor_id)
    return False


def _known_prices(tariff: Tariff, until: date, catalogue: Catalogue) -> Iterator[MonthPrice]:
    """Newest first, for the months in which somebody could be on the tariff."""
    billed, versions = catalogue.tariffs[tariff.pk], list(tariff.versions.all())
    all_gone = billed.takeover(tariff.offered_until) if tariff.offered_until else None
    stop = min(until + DAY, all_gone or FOREVER)
    if not versions or stop <= versions[0].valid_from:
        return
    invented = {row.valid_from: is_invented(row, catalogue) for row in versions}
    for month in reversed(Period(versions[0].valid_from, stop).months()):
        version = billed.version_on(month.last)
        if price := running_price(version, month.last, catalogue.reference.market):
            is_made_up = invented[version.valid_from] and price.working["rule"] != "fixed"
            yield MonthPrice(month_start(month.start), Quote(price.value), is_made_up)


def _row_of(version: tariffs.PriceVersion, tariff: Tariff) -> PriceVersion:
    return next(row for row in tariff.versions.all() if row.valid_from == version.valid_from)


# Released names
MONTHLY_RULES = tuple(rule for rule in Rule if RULE_CLASSES[rule].is_monthly)
