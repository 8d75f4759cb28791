"""From a contract's facts to a bill."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from common.messages import message
from common.money import VAT_PERCENT, ZERO, round_cents, round_price, total
from common.periods import Period, contract_year, contract_year_number
from engine import discounts, supply
from engine.facts import Contract
from engine.feed_in import credit_lines, linked_allowance
from engine.grid import Deviation, grid_charges
from engine.holds import CannotBillError
from engine.lines import Kind, Line, Span
from engine.measure import check_plausible, measure, measure_billed
from engine.prices import base_prices, energy_prices
from engine.reference import Reference
from engine.social import days_to_make_up, made_up_lines, social_lines
from engine.usage import Usage


class MonthUse(NamedTuple):
    """A calendar month's part of a bill. `price` is the energy price, weighted by kWh; feed-in has none."""

    period: Period
    kwh: Decimal
    price: Decimal | None


@dataclass(frozen=True)
class Bill:
    usage: Usage
    lines: Sequence[Line]
    vat_percent: Decimal
    prices: Sequence[Span] = ()
    deviations: Sequence[Deviation] = ()

    @property
    def period(self) -> Period:
        return self.usage.period

    @property
    def kwh(self) -> Decimal:
        return self.usage.kwh(self.period)

    @cached_property
    def net(self) -> Decimal:
        return round_cents(total(line.net for line in self.lines))

    @property
    def vat(self) -> Decimal:
        return round_cents(self.net * self.vat_percent / 100)

    @property
    def gross(self) -> Decimal:
        return self.net + self.vat

    def net_of(self, *kinds: Kind) -> Decimal:
        return total(line.net for line in self.lines if line.kind in kinds)

    def months(self) -> list[MonthUse]:
        months = self.period.months()
        by_month: dict[tuple[int, int], list[Span]] = {(m.start.year, m.start.month): [] for m in months}
        for span in self.prices:
            for part in span.period.months():
                by_month[part.start.year, part.start.month].append(Span(part, span.price))
        pairs = zip(months, by_month.values(), strict=True)
        return [MonthUse(month, self.usage.kwh(month), self._mean(spans)) for month, spans in pairs]

    def _mean(self, spans: Sequence[Span]) -> Decimal | None:
        if len(spans) > 1 and (kwh := total(self.usage.kwh(span.period) for span in spans)):
            return round_price(total(self.usage.kwh(span.period) * span.price.value for span in spans) / kwh)
        return spans[0].price.value if spans else None


def calculate(contract: Contract, period: Period, reference: Reference) -> Bill:
    """Raises `CannotBillError` if the bill could not be right."""
    since = looks_back_to(contract, period)
    usage = measure(contract, period, reference.weights)
    billed = [days for days in contract.billed if since < days.stop <= period.start]
    try:
        earlier = [measure_billed(contract, days, reference.weights, since=since) for days in billed]
    except CannotBillError as missing:
        detail = message(
            "Free days or a yearly allowance need the use since %(day)s, though it is billed: %(missing)s",
            day=since,
            missing=missing.detail,
        )
        raise CannotBillError(missing.reason, detail) from missing
    check_plausible(contract, usage)
    return price_usage(contract, [*earlier, usage], reference)


def looks_back_to(contract: Contract, period: Period) -> date:
    """The first day whose kWh the bill for `period` depends on."""
    if contract.feed_in and linked_allowance(contract, period):
        return contract_year(contract.start, contract_year_number(contract.start, period.start)).start
    deferred = [days for _, days in discounts.deferred_due(contract, period)]
    return min(days.start for days in (period, *deferred, *days_to_make_up(contract, period)))


def price_usage(
    contract: Contract, usages: Sequence[Usage], reference: Reference, *, one_offs: bool = True
) -> Bill:
    """Prices the last of `usages`. `one_offs` are the set-up fee and deferred free days."""
    usage = usages[-1]
    if contract.feed_in:
        return Bill(usage, list(credit_lines(contract, usages, reference)), vat_percent=ZERO)
    prices = energy_prices(contract, usage.period, reference)
    own = [
        *supply.energy_lines(prices, usage),
        *supply.shared_lines(usage, credited=False),
        *supply.base_lines(base_prices(contract, usage.period, reference)),
        *(supply.setup_lines(contract, usage.period) if one_offs else ()),
        *(discounts.deferred_lines(contract, usages, reference) if one_offs else ()),
        *discounts.free_days_lines(contract, prices, usage),
        *discounts.kombi_lines(contract, prices, usage),
        *social_lines(contract, prices, usage, reference),
        *(made_up_lines(contract, usages, reference) if one_offs else ()),
    ]
    grid, deviations = grid_charges(contract, usage, own, reference)
    return Bill(usage, [*own, *grid], VAT_PERCENT, prices, deviations)
