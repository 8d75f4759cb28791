"""What an invoice says of prices after its period: the current one, and the changes to come (ElWG § 42)."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from common.periods import DAY, FOREVER, Period, contract_year, contract_year_number, month_start
from engine import facts
from engine.bill import Bill
from engine.holds import CannotBillError
from engine.price_rules import Fixed, FuturesMean, IndexMean, YearlyIndexation
from engine.prices import Agreement, agreements, energy_prices
from engine.reference import Reference


def current_price(
    contract: facts.Contract, bill: Bill, reference: Reference, *, on: date
) -> dict[str, Any] | None:
    """That of `on` or, while its index is missing, of the latest month that has one. None after the end."""
    if not bill.prices or on >= (contract.stop or FOREVER):
        return None
    day = on
    while day > bill.period.last:
        try:
            [span] = energy_prices(contract, Period(day, day + DAY), reference)
        except CannotBillError:
            day = month_start(day) - DAY
        else:
            return {"day": day, "value": span.price.value}
    return {"day": bill.period.last, "value": bill.prices[-1].price.value}


def foreseen_changes(contract: facts.Contract, period: Period, last: Agreement) -> list[dict[str, Any]]:
    """Of product, price or discount, whether agreed or announced, each from its first day."""
    if period.stop == contract.stop:
        return []
    rest = Period(period.stop, contract.stop or FOREVER)
    changes = [*_ends(contract, rest, last), *_new_prices(contract, rest, last)]
    return sorted(changes, key=lambda change: change["day"])


def _ends(contract: facts.Contract, rest: Period, last: Agreement) -> Iterator[dict[str, Any]]:
    for grant in contract.free_days:
        if (stop := contract_year(contract.start, grant.year).stop) in rest:
            yield {"day": stop, "what": "free_days_credited" if grant.deferred else "free_days_end"}
    if (stop := last.tariff.guarantee_stop(contract.start)) in rest:
        yield {"day": stop, "what": "guarantee_ends"}
    if isinstance(last.version.rule, YearlyIndexation):
        day = contract_year(contract.signed, contract_year_number(contract.signed, last.period.last)).stop
        if day in rest:
            yield {"day": day, "what": "indexation"}


def _new_prices(contract: facts.Contract, rest: Period, last: Agreement) -> Iterator[dict[str, Any]]:
    for agreement in agreements(contract, rest):
        if agreement.tariff.code != last.tariff.code:
            yield {"day": agreement.period.start, "what": "tariff", "name": agreement.tariff.name}
        elif agreement.version is not last.version:
            yield {"day": agreement.period.start, "what": "prices", **_figures(agreement)}
        last = agreement


def _figures(agreement: Agreement) -> dict[str, Any]:
    rule, terms = agreement.version.rule, agreement.terms
    base = agreement.version.base.price(
        e_communication=terms.e_communication, direct_debit=terms.direct_debit
    )
    is_plain = not (agreement.tariff.feed_in or isinstance(rule, YearlyIndexation))
    return {
        "energy_price": rule.value if isinstance(rule, Fixed) else None,
        "markup": {"factor": rule.factor, "fee": rule.fee}
        if isinstance(rule, IndexMean | FuturesMean)
        else None,
        "base_price": base.value if is_plain else None,
    }
