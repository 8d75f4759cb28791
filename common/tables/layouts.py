"""Tables whose columns are found by their names."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from common.messages import Message, message
from common.tables.cells import fold, shown
from common.tables.faults import BadFileError, Fault
from common.tables.records import Column, Records, read_columns
from common.tables.table import Table

_REMARK = re.compile(r"\s*[(\[](optional|pflicht(feld)?|required|ja/nein|yes/no)[)\]]$", re.IGNORECASE)


class Layout:
    """The columns of one kind of file. They may come in any order, under any title."""

    def __init__(self, *columns: Column) -> None:
        self.columns = columns
        self._by_name: dict[str, Column] = {}
        for column in columns:
            for name in (column.name, *column.aliases):
                if self._by_name.setdefault(fold(name), column) is not column:
                    raise ValueError(f"{name!r} names two columns")

    def fit(self, table: Table) -> tuple[bool, int] | None:
        """Whether all required columns are there, and how many are known. None if it is another table."""
        _, headings = self._header(table)
        found = self.names(headings)
        required = {column.name for column in self.columns if column.required}
        if found and required <= found:
            return True, len(found)
        # A near miss is claimed too, so that the refusal can name the missing column.
        near = len(found) >= 2 and 2 * len(found & required) > len(required)
        return (False, len(found)) if near and 2 * len(found) > sum(map(bool, headings)) else None

    def read(self, table: Table) -> Records:
        """Raises BadFileError for a wrong header. Faults of rows are left in the result."""
        row, headings = self._header(table)
        placed: dict[int, Column] = {}
        faults, warnings = [], []
        for place, heading in enumerate(headings):
            column = self._column(heading)
            if column in placed.values():
                faults.append(Fault(row, heading, message("This column is there twice.")))
            elif column:
                placed[place] = column
            elif heading:
                warnings.append(self._unknown(heading))
        absent = [column for column in self.columns if column not in placed.values()]
        faults += [Fault(row, c.name, message("This column is missing.")) for c in absent if c.required]
        if faults or row is None:
            raise BadFileError(faults or [Fault(None, None, message("The file has no header."))])

        records = read_columns(table, header_row=row, columns=placed)
        records.columns |= {column.name: [column.default] * len(records) for column in absent}
        records.warnings += warnings
        return records

    def headings(self, table: Table) -> list[str]:
        """The row that `read` would take as the header; empty if no row names a column."""
        return self._header(table)[1]

    def names(self, headings: Iterable[str]) -> set[str]:
        """The names of the columns that these headings stand for."""
        return {column.name for heading in headings if (column := self._column(heading))}

    def _column(self, heading: str) -> Column | None:
        return self._by_name.get(fold(_REMARK.sub("", heading)))

    def _header(self, table: Table) -> tuple[int | None, list[str]]:
        """The first of the top rows that names the most columns."""
        best = max(table.head, key=lambda row: len(self.names(row[1])), default=None)
        return best if best and self.names(best[1]) else (None, [])

    def _unknown(self, heading: str) -> Message:
        if similar := get_close_matches(fold(heading), self._by_name, n=1, cutoff=0.8):
            return message(
                "The column “%(column)s” is unknown and was not read. Did you mean “%(similar)s”?",
                column=shown(heading),
                similar=self._by_name[similar[0]].name,
            )
        return message("The column “%(column)s” is unknown and was not read.", column=shown(heading))


def recognise(tables: Iterable[Table], layouts: Sequence[Layout]) -> tuple[Layout, Table] | None:
    """The layout and table that fit best.

    A workbook with several sheets that fit is refused, since all but one would go unread.
    """
    matches = []
    for table in tables:
        if fits := [(fit, layout) for layout in layouts if (fit := layout.fit(table))]:
            matches.append((*max(fits, key=lambda pair: pair[0]), table))
    complete = [match for match in matches if match[0][0] and len(match[2].head) > 1]
    if len(complete) > 1:
        raise several_sheets([table for _, _, table in complete])
    best = max(complete or matches, key=lambda match: match[0], default=None)
    return best[1:] if best else None


def several_sheets(tables: Iterable[Table]) -> BadFileError:
    return BadFileError.because(
        message(
            "Several sheets hold data to import (%(sheets)s). Please save each as a file of its own.",
            sheets=", ".join(table.name for table in tables),
        )
    )
