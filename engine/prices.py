"""A contract's energy and base price over time: terms, successor tariffs, versions and guarantees."""

from collections.abc import Callable, Hashable
from datetime import date
from typing import NamedTuple

from common.periods import Period, month_start
from engine.dated import value_on
from engine.facts import Contract, Terms
from engine.holds import CannotBillError
from engine.lines import Span
from engine.price_rules import Agreed, Price
from engine.reference import Reference
from engine.tariffs import PriceVersion, Tariff
from engine.versions import chosen_version, tariff_taken, version_held

MONTHS_TO_LOOK_BACK = 60


class Agreement(NamedTuple):
    """A run of days with the same terms, tariff and price version."""

    period: Period
    terms: Terms
    tariff: Tariff
    version: PriceVersion
    chosen: PriceVersion | None = None  # the version with which the contract took the tariff


def agreements(contract: Contract, period: Period) -> list[Agreement]:
    cuts = [*contract.postponed.values(), *contract.feed_in_price_changes]
    for terms in contract.terms:
        cuts += [terms.valid_from, terms.tariff.takeover(contract.signed) or period.start]
        for tariff in filter(None, (terms.tariff, terms.tariff.successor)):
            cuts += [tariff.guarantee_stop(contract.start), *(v.valid_from for v in tariff.versions[1:])]
    return [_agreement(contract, part) for part in period.cut(cuts)]


def energy_prices(contract: Contract, period: Period, reference: Reference) -> list[Span]:
    return [
        span for each in agreements(contract, period) for span in _energy_spans(contract, each, reference)
    ]


def base_prices(contract: Contract, period: Period, reference: Reference) -> list[Span]:
    return [span for each in agreements(contract, period) for span in _base_spans(contract, each, reference)]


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


def _energy_spans(contract: Contract, agreement: Agreement, reference: Reference) -> list[Span]:
    rule, anchors = agreement.version.rule, contract.anchors
    if isinstance(rule, Agreed):
        agreed = value_on(agreement.period.start, contract.feed_in_price, contract.feed_in_price_changes)
        if agreed is not None:
            return [Span(agreement.period, Price(agreed, {"rule": "agreed"}))]

    def price_on(day: date) -> Price:
        return rule.price(on=day, anchors=anchors, market=reference.market)

    return _spans("energy", price_on, contract, agreement, reference)


def _base_spans(contract: Contract, agreement: Agreement, reference: Reference) -> list[Span]:
    terms, version = agreement.terms, agreement.version

    def price_on(day: date) -> Price:
        agreed = version.base.price(e_communication=terms.e_communication, direct_debit=terms.direct_debit)
        return version.rule.base_price(agreed, on=day, anchors=contract.anchors, market=reference.market)

    return _spans((terms.e_communication, terms.direct_debit), price_on, contract, agreement, reference)


def _spans(
    which: Hashable,
    price_on: Callable[[date], Price],
    contract: Contract,
    agreement: Agreement,
    reference: Reference,
) -> list[Span]:
    """Each as long as its price and working stay the same."""
    rule, period = agreement.version.rule, agreement.period

    def work_out() -> list[Span]:
        spans: list[Span] = []
        for part in period.cut(rule.changes(period, contract.anchors)):
            price = latest_known(price_on, part.start, reference)
            start = spans.pop().period.start if spans and spans[-1].price == price else part.start
            spans.append(Span(Period(start, part.stop), price))
        return spans

    key = which, agreement.version, period, rule.anchor(contract.anchors), reference.known_until
    return reference.market.once(key, work_out)


def _agreement(contract: Contract, period: Period) -> Agreement:
    terms = contract.terms_on(period.start)
    tariff, taken = terms.tariff, tariff_taken(contract, terms)
    since = max(taken.valid_from, contract.start)
    takeover = tariff.takeover(contract.signed)
    if tariff.successor and takeover and period.start >= takeover:
        tariff, since = tariff.successor, max(since, takeover)
    chosen = chosen_version(contract, tariff, taken, on=period.start)
    version = version_held(contract, tariff, chosen, since=since, on=period.start)
    return Agreement(period, terms, tariff, version, chosen)
