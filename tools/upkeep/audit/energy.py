"""From the readings in an invoice's snapshot to its kWh."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.invoicing.models import Invoice
from common.money import ZERO, round_kwh, total
from common.periods import Period
from tools.upkeep.audit.base import differs


class Range(NamedTuple):
    low: Decimal
    high: Decimal

    def holds(self, value: Decimal) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        return str(self.low) if self.low == self.high else f"between {self.low} and {self.high}"


class Energy:
    """The running total of kWh. An invoice keeps it at each reading and at the end of each month."""

    def __init__(self, invoice: Invoice) -> None:
        self._before = {invoice.first_day: ZERO}
        for parts in (invoice.snapshot["months"], invoice.snapshot["metering"]):
            so_far = ZERO
            for part in parts:
                so_far += Decimal(part["kwh"])
                self._before[days_of(part).stop] = so_far
        self._days = sorted(self._before)

    def of(self, days: Period) -> Range:
        """Exact where the total is kept at both ends, and else as near as the kept ones tell."""
        start, stop = self._around(days.start), self._around(days.stop)
        return Range(stop.low - start.high, stop.high - start.low)

    def _around(self, day: date) -> Range:
        nearest = (bisect_right(self._days, day) - 1, bisect_left(self._days, day))
        return Range(*sorted(self._before[self._days[position]] for position in nearest))


def days_of(part: Mapping[str, Any]) -> Period:
    return Period.inclusive(date.fromisoformat(part["from"]), date.fromisoformat(part["to"]))


def check_metering(invoice: Invoice) -> Iterator[str]:
    for stretch in invoice.snapshot["metering"]:
        if stretch["readings"]:
            what = f"the use from {stretch['from']} to {stretch['to']}"
            yield from differs(what, Decimal(stretch["kwh"]), _advance(*stretch["readings"]))
    for name in ("metering", "months"):
        kwh = total(Decimal(part["kwh"]) for part in invoice.snapshot[name])
        yield from differs(f"the sum of kWh in its {name}", kwh, invoice.kwh)


def _advance(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> Decimal:
    difference = Decimal(later["value"]) - Decimal(earlier["value"])
    if difference < 0 and (digits := later["digits"] or earlier["digits"]):
        difference += 10**digits
    return round_kwh(difference * Decimal(later["factor"] or 1))
