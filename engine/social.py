"""The social tariff: a ceiling on the energy price, lower for a yearly quota than for the rest."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.money import ZERO, round_cents, round_kwh, round_price, total
from common.periods import Period
from engine.discounts import percent_changes, percent_on
from engine.facts import Contract
from engine.lines import Kind, Line, Span, Unit, priced
from engine.price_rules import Price
from engine.prices import latest_known
from engine.reference import Reference
from engine.usage import Usage

REFERENCE_SERIES = "social_reference"


def social_lines(
    contract: Contract, prices: Sequence[Span], usage: Usage, reference: Reference
) -> Iterator[Line]:
    """One line for all eligible days. The quota is shared among them in proportion to their kWh."""
    quotas = [
        span
        for eligible in contract.social
        if (days := eligible & usage.period)
        for span in reference.rates.optional(
            "social_quota", gas=contract.gas, site=contract.site, period=days
        )
    ]
    kwh = total(usage.unshared_kwh(span.period) for span in quotas)
    if kwh <= 0:
        return
    quota = round_kwh(
        sum((span.period.in_years() * Fraction(span.rate.value) for span in quotas), Fraction())
    )
    parts = [part for span in quotas for part in _parts(contract, span.period, prices, usage, reference)]
    within = min(quota / kwh, Decimal(1))
    relief = total(
        part["kwh"] * share * max(part["price"] - ceiling, ZERO) / 100
        for part in parts
        for share, ceiling in ((within, part["quota_ceiling"]), (1 - within, part["reference"]))
    )
    if relief > 0:
        days = Period(quotas[0].period.start, quotas[-1].period.stop)
        working = {"kwh": kwh, "quota_kwh": quota, "parts": parts}
        yield priced(Kind.DISCOUNT, "social", days, Decimal(1), Unit.PIECE, -round_cents(relief), working)


def _parts(
    contract: Contract, days: Period, prices: Sequence[Span], usage: Usage, reference: Reference
) -> Iterator[dict[str, Any]]:
    def reference_price(day: date) -> Price:
        return Price(reference.market.quarterly(REFERENCE_SERIES, day), {})

    references = {m.start: latest_known(reference_price, m.start, reference).value for m in days.months()}
    cuts = [*references, *(span.period.start for span in prices), *percent_changes(contract)]
    for ceiling in reference.rates.needed("social_price", gas=contract.gas, site=contract.site, period=days):
        for part in ceiling.period.cut(cuts):
            price = next(span.price.value for span in prices if part.start in span.period)
            reference_value = references[max(part.start.replace(day=1), days.start)]
            yield {
                "from": part.start,
                "to": part.last,
                "kwh": usage.unshared_kwh(part),
                # The ceiling is on what the customer would pay, so other discounts come off first.
                "price": round_price(price * (100 - percent_on(contract, part.start)) / 100),
                "quota_ceiling": min(ceiling.rate.value, reference_value),
                "reference": reference_value,
            }
