"""Text with a separator between its cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from typing import cast

from zaehlwerk.common.messages import message
from zaehlwerk.common.tables import limits
from zaehlwerk.common.tables.cells import Cell
from zaehlwerk.common.tables.faults import BadFileError
from zaehlwerk.common.tables.table import Row, Table

_DECLARATION = re.compile(r'\s*"?sep=(.)"?[;,\t ]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED = re.compile(r'"[^"\n]*"')
_COMMA_IN_NUMBER_OR_PROSE = re.compile(r"(?<=\d),(?=\d)|, ")
_SAMPLE = 20_000
_BLOCK = 1 << 20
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
    return Table(partial(_rows, text, separator), separator)


def _guess_separator(sample: str) -> str:
    sample = _QUOTED.sub("", sample)
    scores = {separator: float(sample.count(separator)) for separator in ";\t|,"}
    scores[","] -= 0.8 * len(_COMMA_IN_NUMBER_OR_PROSE.findall(sample))
    return max(scores, key=scores.__getitem__)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from [line + "\n" for line in text[start:stop].removesuffix("\n").split("\n")]
        start = stop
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
