"""The rows under a header, read into typed values.

The work goes column by column and parses each different cell once. That makes it quick, and it lets a
whole column tell how its numbers and dates are written.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import dropwhile, islice
from typing import Any, cast

from common.messages import Message, message
from common.tables import limits
from common.tables.cells import (
    Cell,
    CellError,
    Clue,
    Clues,
    Parser,
    Text,
    Verbatim,
    as_text,
    filled_width,
    fold,
    shown,
    trimmed,
)
from common.tables.delimited import split_evenly
from common.tables.faults import BadFileError, Fault
from common.tables.numbers import Number, WholeNumber
from common.tables.table import Table

_SEPARATOR_CLUES = {",": Clue.COMMA_SEPARATED, ";": Clue.SEMICOLON_SEPARATED}
_UNKNOWN = frozenset({"n/a", "N/A", "NULL", "null", "NaN", "nan"})
_NOTHING = _UNKNOWN | {"", "-", "–", "—"}
_TOTAL = {"summe", "gesamt", "gesamtsumme", "gesamtergebnis", "sum", "total", "grandtotal"}
_BATCH = 500


@dataclass(frozen=True)
class Column:
    """A `required` column must be there and, unless `blank`, filled in every row.

    An empty cell, a lone dash and an absent column all give `default`.
    """

    name: str
    parser: Parser[Any] = field(default_factory=Text)
    _: KW_ONLY
    aliases: Sequence[str] = ()
    required: bool = True
    blank: bool = False
    default: Any = None


@dataclass(frozen=True, slots=True)
class Record:
    row: int
    values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


@dataclass
class Records:
    """Iterating gives the rows that could be read; the others are in `faults`.

    `columns` holds the same values by column, in the order of `rows`. `headings` has the file's
    spelling of each column that it contains.
    """

    rows: list[int]
    columns: dict[str, list[Any]]
    headings: dict[str, str]
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    file_clues: Collection[Clue] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Record]:
        names = list(self.columns)
        for row, values in zip(self.rows, zip(*self.columns.values(), strict=True), strict=True):
            yield Record(row, dict(zip(names, values, strict=True)))

    def add_fault(self, row: int | None, column: str | None, cause: Message) -> None:
        """Notes a fault, and gives up on a file that has too many to list."""
        self.faults.append(Fault(row, self.headings.get(column, column) if column else None, cause))
        if len(self.faults) >= limits.FAULTS:
            cause = message("Checking stopped after %(limit)s faults.", limit=limits.FAULTS)
            raise BadFileError([Fault(None, None, cause), *self.faults])

    def raise_faults(self) -> None:
        if self.faults:
            raise BadFileError(self.faults)


def read_columns(table: Table, *, header_row: int, columns: Mapping[int, Column]) -> Records:
    """Reads the columns at the given positions, from under the header to the end."""
    header = next(cells for number, cells in table.rows() if number == header_row)
    records = Records([], {}, {column.name: shown(header[place]) for place, column in columns.items()})
    if even := split_evenly(table, header_row=header_row, header=header, places=columns):
        records.rows, cells = even
    else:
        cells = _collect(table, header_row, header, list(columns), records)
    last_row = [column[-1] for column in cells.values() if column]

    for place in [place for place, column in columns.items() if isinstance(column.parser, Verbatim)]:
        records.columns[columns[place].name] = [cell if cell != "" else None for cell in cells.pop(place)]
    distinct = {place: _distinct(column) for place, column in cells.items()}
    shown_by = {place: columns[place].parser.clues(distinct[place].values()) for place in cells}
    file_clues = {clue for clues in shown_by.values() for clue in clues}
    if table.separator in _SEPARATOR_CLUES:
        file_clues.add(_SEPARATOR_CLUES[table.separator])
    records.file_clues = file_clues

    for place, written in cells.items():
        column = columns[place]
        if not column.required and isinstance(column.parser, Number | WholeNumber):
            _warn_of_unknown_figures(records, column, written, distinct[place])
        values, causes = _parse(column, distinct.pop(place), Clues(shown_by[place], file_clues))
        if causes:
            for row, cell in zip(records.rows, written, strict=True):
                if cell in causes:
                    records.add_fault(row, column.name, causes[cell])
        records.columns[column.name] = list(map(values.get, written))
    _drop_faulty_rows(records, last_row)
    return records


def _collect(
    table: Table,
    header_row: int,
    header: list[Cell],
    places: list[int],
    records: Records,
) -> dict[int, list[Cell]]:
    """The cells by column. Equal cells become one object, which keeps large files small in memory."""
    width = filled_width(header)
    cells: dict[int, list[Cell]] = {place: [] for place in places}
    seen: dict[Cell, Cell] = {}
    rows = dropwhile(lambda row: row[0] <= header_row, table.rows())
    while batch := list(islice(rows, _BATCH)):
        kept = []
        for number, row in batch:
            if row == header:
                continue  # files that were joined repeat their header
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > width and table.separator and any(map(as_text, row[width:])):
                cause = message(
                    "The row has more cells than the header. Put a value that contains “%(separator)s” "
                    "in quotation marks.",
                    separator=table.separator,
                )
                records.add_fault(number, None, cause)
                continue
            records.rows.append(number)
            kept.append(row)
        for place, collected in cells.items():
            column = [row[place] for row in kept]
            collected += map(seen.setdefault, column, column)
    return cells


def _distinct(cells: list[Cell]) -> dict[Cell, Cell]:
    """Each different cell, with its trimmed form."""
    written = list(dict.fromkeys(cells))
    if (texts := _if_all_text(written)) and (joined := "".join(texts)).isascii() and '="' not in joined:
        return dict(zip(written, map(str.strip, texts), strict=True))
    return {cell: trimmed(cell) if isinstance(cell, str) else cell for cell in written}


def _if_all_text(cells: list[Cell]) -> list[str]:
    return cast("list[str]", cells) if set(map(type, cells)) == {str} else []


def _parse(
    column: Column, cells: Mapping[Cell, Cell], clues: Clues
) -> tuple[dict[Cell, Any], dict[Cell, Message]]:
    values: dict[Cell, Any] = {}
    causes = {}
    empty = {} if _NOTHING.isdisjoint(cells.values()) else {w: c for w, c in cells.items() if c in _NOTHING}
    filled = {written: cell for written, cell in cells.items() if written not in empty} if empty else cells
    if (texts := _if_all_text(list(filled.values()))) and (parsed := column.parser.parse_all(texts, clues)):
        values, cells = dict(zip(filled, parsed, strict=True)), empty
    for written, cell in cells.items():
        if cell not in _NOTHING:
            try:
                values[written] = column.parser.parse(cell, clues)
            except CellError as error:
                causes[written] = error.cause
        elif column.required and not column.blank:
            causes[written] = message("A value is needed here.")
        else:
            values[written] = column.default
    return values, causes


def _warn_of_unknown_figures(
    records: Records, column: Column, written: list[Cell], distinct: Mapping[Cell, Cell]
) -> None:
    """A figure that may be left out counts as none, which is not what "not available" says."""
    if unknown := {cell for cell, plain in distinct.items() if plain in _UNKNOWN}:
        found = [(row, cell) for row, cell in zip(records.rows, written, strict=True) if cell in unknown]
        warning = message(
            "Row %(row)s, column “%(column)s”: “%(value)s” is no number, and was read as an empty cell. "
            "Such cells in this column: %(count)s",
            row=found[0][0],
            column=records.headings[column.name],
            value=shown(found[0][1]),
            count=len(found),
        )
        records.warnings.append(warning)


def _drop_faulty_rows(records: Records, last_row: list[Cell]) -> None:
    if not (faulty := {fault.row for fault in records.faults}):
        return
    # A last row that says "Summe" and is no record is what spreadsheets put under a table.
    if any(fold(as_text(cell)) in _TOTAL for cell in last_row) and (last := records.rows[-1]) in faulty:
        records.faults = [fault for fault in records.faults if fault.row != last]
        records.warnings.append(message("Row %(row)s holds totals and was not read.", row=last))
    kept = [index for index, row in enumerate(records.rows) if row not in faulty]
    records.rows = [records.rows[index] for index in kept]
    records.columns = {name: [cells[index] for index in kept] for name, cells in records.columns.items()}
