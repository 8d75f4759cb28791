"""Writes out the sum behind a price from the engine's working, for invoices and product sheets alike.

The caller says how figures are shown. A stored working holds its decimals as text.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from common.framework.formats import number

_Working = Mapping[str, Any]
_Show = Callable[[Decimal], str]


def marked_up(working: _Working, *, mean: str, show_fee: _Show) -> str:
    """Writes "mean × factor + fee", without a factor of one or a fee of nothing."""
    factor, fee = Decimal(working["factor"]), Decimal(working["fee"])
    text = mean
    if factor != 1:
        text += f" × {number(factor)}"
    if fee:
        text += f" {'−' if fee < 0 else '+'} {show_fee(abs(fee))}"
    return text


def indexed(
    working: _Working, *, previous: str, show_index: _Show, show_unindexed: _Show, divided_by: str
) -> str:
    """Writes "old price × new index ÷ old index", around the part that is not indexed."""
    new, old = show_index(Decimal(working["index"])), show_index(Decimal(working["old_index"]))
    moved = f"× {new} {divided_by} {old}"
    if not Decimal(working["unindexed"]):
        return f"{previous} {moved}"
    unindexed = show_unindexed(Decimal(working["unindexed"]))
    return f"({previous} − {unindexed}) {moved} + {unindexed}"
