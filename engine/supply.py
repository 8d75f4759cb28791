"""The supplier's own charges: energy, shared energy, base price and set-up fee."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from common.periods import Period
from engine.facts import Contract
from engine.lines import Kind, Line, Span, Unit, priced, runs
from engine.usage import Usage, shared_kwh


def energy_lines(prices: Sequence[Span], usage: Usage) -> Iterator[Line]:
    for period, price, working in runs(prices):
        working["sources"] = usage.sources(period)
        yield priced(Kind.ENERGY, "energy", period, usage.unshared_kwh(period), Unit.KWH, price, working)


def shared_lines(usage: Usage, *, credited: bool, days: Period | None = None) -> Iterator[Line]:
    days = days or usage.period
    for share in usage.shares:
        if kwh := shared_kwh(share, days):
            price = -share.price if credited else share.price
            yield priced(Kind.SHARED, "shared", days, kwh, Unit.KWH, price, {}, share.group)


def base_lines(prices: Sequence[Span]) -> Iterator[Line]:
    for period, price, working in runs(prices):
        yield priced(Kind.BASE, "base", period, period.in_months(), Unit.MONTH, price, working)


def setup_lines(contract: Contract, period: Period) -> Iterator[Line]:
    fee = contract.terms[0].tariff.setup_fee
    if fee and period.start == contract.start and not contract.withdrawn:  # FAGG § 16(4)
        yield priced(Kind.SETUP, "setup", period, Decimal(1), Unit.PIECE, fee, {})
