"""Text with a separator between its cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import cast

from common.messages import message
from common.tables import limits
from common.tables.cells import Cell, filled_width
from common.tables.faults import BadFileError
from common.tables.table import Row, Table

_DECLARATION = re.compile(r'\s*"?sep=(.)"?[;,\t ]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED = re.compile(r'"[^"\n]*"')
_COMMA_IN_NUMBER_OR_PROSE = re.compile(r"(?<=\d),(?=\d)|, ")
_SAMPLE = 20_000
_BLOCK = 1 << 15
_LARGE = 10_000_000  # from here on, equal cells share one object to save memory
_END = "\uffff"


def read_delimited(text: str) -> Table:
    if text.count("\n") > limits.ROWS:
        raise BadFileError.because(
            message("The file has more than %(limit)s rows. Please split it.", limit=limits.ROWS)
        )
    if declared := _DECLARATION.match(text[:100]):
        separator = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        separator = _guess_separator(text[:_SAMPLE])
    return Table(partial(_rows, text, separator), separator, text=text)


def _guess_separator(sample: str) -> str:
    sample = _QUOTED.sub("", sample)
    scores = {separator: float(sample.count(separator)) for separator in ";\t|,"}
    scores[","] -= 0.8 * len(_COMMA_IN_NUMBER_OR_PROSE.findall(sample))
    return max(scores, key=scores.__getitem__)


def split_evenly(
    table: Table, *, header_row: int, header: Sequence[Cell], places: Iterable[int]
) -> tuple[list[int], dict[int, list[Cell]]] | None:
    """Row numbers and columns of a text whose rows are all alike, at several times the speed of `rows`.

    None if any row needs a closer look.
    """
    if not table.text or "\n" in "".join(map(str, header)):
        return None
    start = 0
    for _ in range(header_row):
        start = table.text.find("\n", start) + 1 or len(table.text)
    width = filled_width(header)
    columns: dict[int, list[Cell]] = {place: [] for place in places}
    seen: dict[str, str] = {}
    count = 0
    for block in _blocks(table.text, start, stop=len(table.text.rstrip("\n"))):
        cells = _even_cells(block, table.separator)
        step = cells.index("\n") + 1 if cells else 0
        if step <= width or any("".join(cells[place::step]).strip() for place in range(width, step - 1)):
            return None
        first = cells[::step]
        if str(header[0]) in map(str.lstrip, first):
            return None
        if not all(map(str.strip, first)) and _has_empty_row(block, table.separator):
            return None
        count += len(first)
        for place, column in columns.items():
            part = cells[place::step]
            column += map(seen.setdefault, part, part) if len(table.text) > _LARGE else part
    return list(range(header_row + 1, header_row + 1 + count)), columns


def _even_cells(block: str, separator: str) -> list[str]:
    """All cells, with a line break as a cell after each row. Empty if rows differ or quoting matters."""
    if '"' in block:
        pieces = block.split('"')
        quoted = "".join(pieces[1::2])
        opening = block.count(separator + '"') + block.count('\n"') + block.startswith('"')
        if separator in quoted or "\n" in quoted or len(pieces) != 2 * opening + 1:
            return []
        block = "".join(pieces)
    cells = (block.replace("\n", f"{separator}\n{separator}") + f"{separator}\n").split(separator)
    step, rows = cells.index("\n") + 1, block.count("\n") + 1
    even = (
        step <= limits.COLUMNS and len(cells) == step * rows and cells[step - 1 :: step].count("\n") == rows
    )
    return cells if even else []


def _has_empty_row(block: str, separator: str) -> bool:
    return not all(map(str.strip, block.replace(separator, "").replace('"', "").split("\n")))


def _blocks(text: str, start: int, *, stop: int) -> Iterator[str]:
    """Whole lines, without the last line break."""
    while start < stop:
        end = text.find("\n", start + _BLOCK, stop)
        end = stop if end < 0 else end
        yield text[start:end]
        start = end + 1


def _lines(text: str) -> Iterator[str]:
    for block in _blocks(text, 0, stop=len(text)):
        yield from [line + "\n" for line in block.split("\n")]
    yield _END  # an open quotation mark swallows this line, and so shows itself


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            following = reader.line_num + 1
            if following > number + 1 and _swallowed_rows(cells, separator):
                raise BadFileError.because(message("A quotation mark is not closed."), row=number)
            if cells and (cells[0].strip() or "".join(cells).strip()) and cells[0] != _END:
                if len(cells) > limits.COLUMNS and "".join(cells[limits.COLUMNS :]):
                    cause = message("The row has more than %(limit)s columns.", limit=limits.COLUMNS)
                    raise BadFileError.because(cause, row=number)
                yield number, cast("list[Cell]", cells)
            number = following
    except csv.Error as error:
        cause = message("A cell is far too long. Perhaps a quotation mark is not closed.")
        raise BadFileError.because(cause, row=number) from error


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds other rows rather than text with a line break."""
    whole_row = max(len(cells) - 1, 2)
    return cells[-1].endswith(_END) or any("\n" in c and c.count(separator) >= whole_row for c in cells)
