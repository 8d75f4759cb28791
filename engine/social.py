"""The social tariff: a ceiling on the energy price, lower for a yearly quota than for the rest.

A large household also gets a yearly credit for each further resident.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from common.money import ZERO, round_cents, round_kwh, round_price, total
from common.periods import FOREVER, Period, contract_year
from engine import dated
from engine.discounts import deferred_lost, percent_changes, percent_on
from engine.facts import RESIDENTS_WITHOUT_CREDIT, Contract, FreeDays, Site
from engine.lines import Kind, Line, Span, Unit, priced, runs
from engine.price_rules import Price
from engine.prices import energy_prices, latest_known
from engine.rates import RateSpan
from engine.reference import Reference
from engine.usage import Usage

REFERENCE_SERIES = "social_reference"


class Claim(NamedTuple):
    """A right to the social tariff, on the days on which its contract is supplied."""

    notified: date
    number: str
    contract_id: int
    period: Period
    site: Site


def granted(household: Iterable[Claim]) -> dict[int, list[Period]]:
    """The days by contract id. On each day only one contract has them: that of the earliest notice."""
    claims = sorted(household, key=lambda claim: (claim.notified, claim.number))
    listed = [(claim.contract_id, days) for claim in claims for days in claim.site.social_days(claim.period)]
    holders = {
        day: next((pk for pk, days in listed if day in days), None)
        for _, period in listed
        for day in (period.start, period.stop)
    }
    found: dict[int, list[Period]] = {claim.contract_id: [] for claim in claims}
    for days, pk in dated.spells(Period(date.min, FOREVER), None, holders):
        if pk is not None:
            found[pk].append(days)
    return found


def social_lines(
    contract: Contract, prices: Sequence[Span], usage: Usage, reference: Reference
) -> Iterator[Line]:
    """One line for all eligible days. The quota is shared among them in proportion to their kWh."""
    if not contract.social:
        return
    today = reference.known_until
    # Before the scheme begins it has no reference price that an estimate could go by.
    if today and today < usage.period.stop:
        days = Period.inclusive(today, today)
        if not reference.rates.optional("social_quota", gas=contract.gas, site=contract.site, period=days):
            return
    yield from _relief(
        contract, usage.period, prices, usage, reference, deferred_lost(contract, usage.period)
    )
    yield from _credit_for_residents(contract, usage.period, reference)


def _quotas(contract: Contract, period: Period, reference: Reference) -> list[RateSpan]:
    """The eligible days on which the scheme runs."""
    return [
        span
        for days in contract.social_days(period)
        for span in reference.rates.optional(
            "social_quota", gas=contract.gas, site=contract.site, period=days
        )
    ]


def _credit_for_residents(contract: Contract, period: Period, reference: Reference) -> Iterator[Line]:
    spans = [
        Span(days, Price(further * rate.value, {"further": further, "each": rate.value}))
        for quota in _quotas(contract, period, reference)
        for spell, residents in dated.spells(quota.period, 0, contract.residents)
        if (further := residents - RESIDENTS_WITHOUT_CREDIT) > 0
        for days, rate in reference.rates.needed(
            "social_resident", gas=contract.gas, site=contract.site, period=spell
        )
    ]
    for days, credit, working in runs(spans):
        stated = {name: working["prices"][0][name] for name in ("further", "each")}
        yield priced(Kind.DISCOUNT, "social_residents", days, days.in_years(), Unit.YEAR, -credit, stated)


def days_to_make_up(contract: Contract, period: Period) -> list[Period]:
    """The eligible days before `period` whose relief counted on free days that are lost with it."""
    years = [contract_year(contract.start, grant.year) for grant in deferred_lost(contract, period)]
    eligible = [days for year in years for days in contract.social_days(year)]
    return [
        Period(days.start, min(days.stop, period.start)) for days in eligible if days.start < period.start
    ]


def made_up_lines(contract: Contract, usages: Sequence[Usage], reference: Reference) -> Iterator[Line]:
    """The relief that earlier invoices would have given without those free days, less what they gave."""
    *earlier, final = usages
    wanted = days_to_make_up(contract, final.period)
    if not wanted:
        return
    lost = deferred_lost(contract, final.period)
    invoices: list[dict[str, Any]] = []
    for usage in earlier:
        if any(days & usage.period for days in wanted):
            period = Period(max(usage.period.start, contract.social[0].start), usage.period.stop)
            prices = energy_prices(contract, period, reference)
            given, due = (
                -total(line.net for line in _relief(contract, period, prices, usage, reference, without))
                for without in ([], lost)
            )
            invoices.append({"from": period.start, "to": period.last, "given": given, "due": due})
    amount = total(each["due"] - each["given"] for each in invoices)
    if amount > 0:
        days, working = Period(wanted[0].start, wanted[-1].stop), {"invoices": invoices}
        yield priced(Kind.DISCOUNT, "social_made_up", days, Decimal(1), Unit.PIECE, -amount, working)


def _relief(
    contract: Contract,
    period: Period,
    prices: Sequence[Span],
    usage: Usage,
    reference: Reference,
    lost: Sequence[FreeDays],
) -> Iterator[Line]:
    quotas = _quotas(contract, period, reference)
    kwh = total(usage.unshared_kwh(span.period) for span in quotas)
    if kwh <= 0:
        return
    quota = round_kwh(
        sum((span.period.in_years() * Fraction(span.rate.value) for span in quotas), Fraction())
    )
    parts = [
        part for span in quotas for part in _parts(contract, span.period, prices, usage, reference, lost)
    ]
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
    contract: Contract,
    days: Period,
    prices: Sequence[Span],
    usage: Usage,
    reference: Reference,
    lost: Sequence[FreeDays],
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
                "price": round_price(price * (100 - percent_on(contract, part.start, lost=lost)) / 100),
                "quota_ceiling": min(ceiling.rate.value, reference_value),
                "reference": reference_value,
            }
