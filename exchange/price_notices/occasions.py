"""What there is to tell a contract's customer on a day. Price rules and tariff data decide it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from common.legal_periods import REMINDER_OF_BINDING
from common.periods import (
    DAY,
    FOREVER,
    Period,
    contract_year,
    contract_year_number,
    month_start,
    months_after,
)
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models.prices import RULE_CLASSES
from engine.facts import Contract
from engine.holds import CannotBillError
from engine.price_rules import IndexMean, Price, PriceRule, YearlyIndexation
from engine.prices import Agreement, agreements, base_prices, energy_prices

LEAD_TIME = timedelta(weeks=REMINDER_OF_BINDING.weeks + 2)  # with time for the post and for missed runs
LATE_ADJUSTMENT = timedelta(weeks=4)  # an index that comes late is still news for this long


class Kind(StrEnum):
    MONTHLY_PRICE = "price"
    ADJUSTMENT = "adjustment"
    GUARANTEE_ENDS = "guarantee"
    BINDING_ENDS = "binding"
    NEW_YEAR = "year"


WITH_OFFER = (Kind.GUARANTEE_ENDS, Kind.BINDING_ENDS, Kind.NEW_YEAR)


class Prices(NamedTuple):
    energy: Price
    base: Price


@dataclass(frozen=True)
class Occasion:
    """`day` is the first with the new price, without the guarantee or binding, or of a contract year."""

    kind: Kind
    day: date
    tariff: str
    before: Prices | None = None
    after: Prices | None = None
    by_sms: bool = False

    @property
    def key(self) -> str:
        return (
            f"{self.kind}:{self.day:%Y-%m}" if self.kind is Kind.MONTHLY_PRICE else f"{self.kind}:{self.day}"
        )


def occasions(contract: Contract, catalogue: Catalogue, *, on: date) -> list[Occasion]:
    """All that is current on `on`, whether it was told before or not."""
    near = Period(month_start(on, -1), month_start(on, 3)) & Period(contract.start, contract.stop or FOREVER)
    if not near or not contract.terms or contract.feed_in or on >= (contract.stop or FOREVER):
        return []
    try:
        agreed = agreements(contract, near)
    except CannotBillError:  # a tariff without prices
        return []
    return [
        *_newest_monthly_price(contract, agreed, catalogue, on),
        *_adjustments(contract, agreed, catalogue, on),
        *_guarantee_ends(contract, agreed, catalogue, on),
        *_binding_ends(contract, catalogue, on),
    ]


def yearly_reminder(contract: Contract, catalogue: Catalogue, *, on: date) -> list[Occasion]:
    """Ahead of each anniversary, unless the letter on a guarantee or binding that ends then serves for it."""
    if not contract.terms or contract.feed_in or on < contract.start:
        return []
    day = contract_year(contract.start, contract_year_number(contract.start, on)).stop
    if not _is_ahead(day, contract, on):
        return []
    if any(other.day == day and other.kind in WITH_OFFER for other in occasions(contract, catalogue, on=on)):
        return []
    try:
        [agreement] = agreements(contract, Period(day, day + DAY))
    except CannotBillError:  # a tariff without prices
        return []
    return [Occasion(Kind.NEW_YEAR, day, agreement.tariff.name, after=_prices(contract, day, catalogue))]


def _newest_monthly_price(
    contract: Contract, agreed: list[Agreement], catalogue: Catalogue, on: date
) -> Iterator[Occasion]:
    """Only the newest, so that neither a first run nor a late import sends a row of old months."""
    for agreement in reversed(agreed):
        rule = agreement.version.rule
        if not rule.is_monthly:
            continue
        news = Period(month_start(on, -1 if _is_known_afterwards(rule) else 0), month_start(on, 2))
        for month in reversed(days.months() if (days := agreement.period & news) else ()):
            if contract.social_days(month) == [month]:  # ElWG § 22 does not apply, nor does this price
                return
            if _prices(contract, month.start, catalogue):
                yield _change(Kind.MONTHLY_PRICE, month.start, contract, agreement, catalogue)
                return


def _adjustments(
    contract: Contract, agreed: list[Agreement], catalogue: Catalogue, on: date
) -> Iterator[Occasion]:
    for agreement in agreed:
        if isinstance(rule := agreement.version.rule, YearlyIndexation):
            for day in rule.changes(agreement.period, contract.anchors):
                is_near = day in agreement.period and on - LATE_ADJUSTMENT <= day <= on + LEAD_TIME
                if is_near and _prices(contract, day, catalogue):
                    yield _change(Kind.ADJUSTMENT, day, contract, agreement, catalogue)


def _guarantee_ends(
    contract: Contract, agreed: list[Agreement], catalogue: Catalogue, on: date
) -> Iterator[Occasion]:
    for agreement in agreed:
        day = agreement.tariff.guarantee_stop(contract.start)
        if day - DAY in agreement.period and _is_ahead(day, contract, on):
            yield _change(Kind.GUARANTEE_ENDS, day, contract, agreement, catalogue)


def _binding_ends(contract: Contract, catalogue: Catalogue, on: date) -> Iterator[Occasion]:
    months = contract.terms[0].tariff.binding_months
    if contract.binding and months and _is_ahead(day := months_after(contract.start, months), contract, on):
        yield Occasion(Kind.BINDING_ENDS, day, contract.terms_on(day).tariff.name)


def _is_known_afterwards(rule: PriceRule) -> bool:
    return isinstance(rule, IndexMean) and rule.lag == 0


def _is_ahead(day: date, contract: Contract, on: date) -> bool:
    return on < day <= on + LEAD_TIME and day < (contract.stop or FOREVER)


def _change(
    kind: Kind, day: date, contract: Contract, agreement: Agreement, catalogue: Catalogue
) -> Occasion:
    return Occasion(
        kind,
        day,
        agreement.tariff.name,
        before=_prices(contract, day - DAY, catalogue) if day > contract.start else None,
        after=_prices(contract, day, catalogue),
        by_sms=kind is not Kind.GUARANTEE_ENDS and agreement.version.rule.is_chained,
    )


def _prices(contract: Contract, day: date, catalogue: Catalogue) -> Prices | None:
    """What a bill would charge for that day; None while an index value is missing."""
    days, reference = Period(day, day + DAY), catalogue.reference
    try:
        [energy], [base] = energy_prices(contract, days, reference), base_prices(contract, days, reference)
    except CannotBillError:
        return None
    return Prices(energy.price, base.price)


# Released names
MONTHLY_RULES = tuple(rule for rule in RULE_CLASSES.values() if rule.is_monthly)
RULES_WITH_SMS = tuple(rule for rule in RULE_CLASSES.values() if rule.is_chained)
