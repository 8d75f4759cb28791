"""From the figures in a line's working to its unit price.

The formulas are written out a second time on purpose: an audit that called the engine would share its faults.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from billing.invoicing.models import InvoiceLine
from common.money import net_price, round_cents, round_price, total

Working = Mapping[str, Any]

_HIDDEN_OF_A_MEAN = Decimal("0.000000005")  # a month's mean is kept to eight places


def possible_prices(line: InvoiceLine, working: Working) -> set[Decimal]:
    """One price, or two where the digits of a mean that were not kept decide the rounding."""
    return _RULES[working["rule"]](line, working)


def _stated(line: InvoiceLine, working: Working) -> set[Decimal]:
    """The price is itself the input."""
    return {-line.unit_price if line.kind == InvoiceLine.Kind.FEED_IN else line.unit_price}


def _marked_up(mean: Decimal, working: Working) -> Decimal:
    return round_price(mean / 10 * Decimal(working["factor"]) + Decimal(working["fee"]))


def _index_mean(line: InvoiceLine, working: Working) -> set[Decimal]:
    return {_marked_up(Decimal(working["index"]) + sign * _HIDDEN_OF_A_MEAN, working) for sign in (-1, 1)}


def _futures_mean(line: InvoiceLine, working: Working) -> set[Decimal]:
    quotes = [Decimal(quote) for _, quote in working["quotes"]]
    marked_up = total(quotes) * Decimal(working["factor"]) / (10 * len(quotes)) + Decimal(working["fee"])
    return {round_price(marked_up)}


def _indexed(line: InvoiceLine, working: Working) -> set[Decimal]:
    previous, fixed, old, new = (Decimal(working[n]) for n in ("previous", "unindexed", "old_index", "index"))
    exact = (previous - fixed) * new / old + fixed
    price = round_cents(exact) if line.kind == InvoiceLine.Kind.BASE else round_price(exact)
    return {min(price, Decimal(working.get("cap", price)))}


def _base(line: InvoiceLine, working: Working) -> set[Decimal]:
    quoted = Decimal(working["full"]) - total(map(Decimal, working["reductions"].values()))
    return {net_price(quoted) if working["quoted_gross"] else round_price(quoted)}


def _linked(line: InvoiceLine, working: Working) -> set[Decimal]:
    return {round_price(Decimal(working["supply_price"]) * (100 - Decimal(working["percent"])) / 100)}


_RULES: dict[str, Callable[[InvoiceLine, Working], set[Decimal]]] = {
    **dict.fromkeys(("fixed", "agreed", "rate", "quarterly_market"), _stated),
    "index_mean": _index_mean,
    "futures_mean": _futures_mean,
    "indexed": _indexed,
    "base": _base,
    "linked": _linked,
}
