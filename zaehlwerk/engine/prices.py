"""A contract's energy and base price over time: terms, successor tariffs, versions and guarantees."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from zaehlwerk.common.periods import DAY, Period, month_start
from zaehlwerk.engine.facts import Contract, Terms
from zaehlwerk.engine.holds import CannotBillError
from zaehlwerk.engine.lines import Span
from zaehlwerk.engine.price_rules import Agreed, Price
from zaehlwerk.engine.reference import Reference
from zaehlwerk.engine.tariffs import PriceVersion, Tariff

MONTHS_TO_LOOK_BACK = 60


class Agreement(NamedTuple):
    """A run of days with the same terms, tariff and price version."""

    period: Period
    terms: Terms
    tariff: Tariff
    version: PriceVersion


def agreements(contract: Contract, period: Period) -> list[Agreement]:
    cuts = list(contract.postponed.values())
    for terms in contract.terms:
        cuts += [terms.valid_from, terms.tariff.takeover(contract.signed) or period.start]
        for tariff in filter(None, (terms.tariff, terms.tariff.successor)):
            cuts += [tariff.guarantee_stop(contract.start), *(v.valid_from for v in tariff.versions[1:])]
    return [_agreement(contract, part) for part in period.cut(cuts)]


def energy_prices(contract: Contract, period: Period, reference: Reference) -> list[Span]:
    return [
        Span(part, _energy_price(contract, agreement, part.start, reference))
        for agreement in agreements(contract, period)
        for part in _price_periods(contract, agreement)
    ]


def base_prices(contract: Contract, period: Period, reference: Reference) -> list[Span]:
    spans = []
    for agreement in agreements(contract, period):
        terms, version = agreement.terms, agreement.version
        agreed = version.base.price(e_communication=terms.e_communication, direct_debit=terms.direct_debit)
        spans += [
            Span(part, _base_price(contract, version, agreed, part.start, reference))
            for part in _price_periods(contract, agreement)
        ]
    return spans


def latest_known(price_on: Callable[[date], Price], day: date, reference: Reference) -> Price:
    """The price on `day`. An estimate goes back month by month until it finds one."""
    if reference.known_until is None:
        return price_on(day)
    day = min(day, reference.known_until)
    for months in range(MONTHS_TO_LOOK_BACK):
        try:
            return price_on(month_start(day, -months) if months else day)
        except CannotBillError:
            continue
    return price_on(day)


def _price_periods(contract: Contract, agreement: Agreement) -> list[Period]:
    return agreement.period.cut(agreement.version.rule.changes(agreement.period, contract.anchors))


def _energy_price(contract: Contract, agreement: Agreement, day: date, reference: Reference) -> Price:
    rule, anchors = agreement.version.rule, contract.anchors
    if isinstance(rule, Agreed) and contract.feed_in_price is not None:
        return Price(contract.feed_in_price, {"rule": "agreed"})
    return latest_known(
        lambda on: rule.price(on=on, anchors=anchors, market=reference.market), day, reference
    )


def _base_price(
    contract: Contract, version: PriceVersion, agreed: Price, day: date, reference: Reference
) -> Price:
    def price_on(on: date) -> Price:
        return version.rule.base_price(agreed, on=on, anchors=contract.anchors, market=reference.market)

    return latest_known(price_on, day, reference)


def _agreement(contract: Contract, period: Period) -> Agreement:
    terms = contract.terms_on(period.start)
    tariff, chosen_on = terms.tariff, _tariff_chosen_on(contract, terms)
    takeover = tariff.takeover(contract.signed)
    if tariff.successor and takeover and period.start >= takeover:
        tariff = tariff.successor
    guaranteed = period.start < tariff.guarantee_stop(contract.start)
    version = tariff.version_on(chosen_on if guaranteed else period.start)
    while version is not tariff.versions[0] and _is_postponed(contract, tariff, version, period.start):
        version = tariff.version_on(version.valid_from - DAY)
    return Agreement(period, terms, tariff, version)


def _is_postponed(contract: Contract, tariff: Tariff, version: PriceVersion, day: date) -> bool:
    return day < contract.postponed.get((tariff.code, version.valid_from), day)


def _tariff_chosen_on(contract: Contract, terms: Terms) -> date:
    """A guarantee holds the prices that were on offer at signing, or on the day of a change of tariff."""
    chosen_on, tariff = contract.signed, contract.terms[0].tariff
    for later in contract.terms:
        if later.valid_from <= terms.valid_from and later.tariff is not tariff:
            chosen_on, tariff = later.valid_from, later.tariff
    return chosen_on
