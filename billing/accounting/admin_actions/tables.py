"""Rows as a table on a page."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from django.template.loader import render_to_string

from common.framework import formats
from common.framework.exports import Cell
from common.money import total

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


def table(
    headings: Sequence["StrOrPromise"],
    rows: Iterable[Sequence[Cell]],
    *,
    title: "StrOrPromise" = "",
    summed: Collection[int] = (),
    notes: Iterable["StrOrPromise"] = (),
) -> str:
    """Safe HTML. The columns at the places in `summed` get their sums, and empty ones are left out."""
    rows = list(rows)
    columns = [[row[place] for row in rows] for place in range(len(headings))]
    is_figure = [any(isinstance(cell, Decimal | int) for cell in column) for column in columns]
    sums = [sum_of(column) if place in summed else None for place, column in enumerate(columns)]
    filled = [place for place, column in enumerate(columns) if not rows or set(column) != {None}]

    def cells(row: Sequence[Cell]) -> list[tuple[str, bool]]:
        return [(_shown(row[place]), is_figure[place]) for place in filled]

    context = {
        "title": title,
        "headings": cells(headings),
        "rows": [cells(row) for row in rows],
        "sums": cells(sums)[1:] if summed and len(rows) > 1 else None,
        "notes": list(notes),
    }
    return render_to_string("billing/accounting/table.html", context)


def sum_of(cells: Iterable[Cell]) -> Decimal | None:
    figures = [cell for cell in cells if isinstance(cell, Decimal)]
    return total(figures) if figures else None


def _shown(cell: Cell) -> str:
    """Amounts show their cents, and kWh their three places."""
    match cell:
        case None:
            return ""
        case Decimal():
            return formats.number(cell, max(2, len(f"{cell:f}".partition(".")[2])))
        case date():
            return formats.short_date(cell)
    return str(cell)
