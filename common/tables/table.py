"""Rows of cells, before anyone knows what they mean."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import TypeAlias

from common.tables.cells import Cell, as_text

Row: TypeAlias = tuple[int, list[Cell]]

HEAD_ROWS = 50


@dataclass(frozen=True)
class Table:
    """A CSV file or one sheet of a workbook.

    Each call of `rows` reads it anew, so that millions of rows are never in memory as rows. It yields
    those that are not empty, each with its number. A spreadsheet has no `separator`.
    """

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    name: str = ""
    text: str = field(default="", repr=False)  # of a CSV file

    @cached_property
    def head(self) -> list[tuple[int, list[str]]]:
        """The first rows as trimmed text: where titles and the header are."""
        return [(number, list(map(as_text, cells))) for number, cells in islice(self.rows(), HEAD_ROWS)]
