"""XLS, XLSX and ODS."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from io import BytesIO

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from zaehlwerk.common.messages import message
from zaehlwerk.common.tables import archives, limits
from zaehlwerk.common.tables.cells import Cell
from zaehlwerk.common.tables.faults import BadFileError
from zaehlwerk.common.tables.table import Row, Table

OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"

_FILLED_CELL_COLUMN = re.compile(rb""" r=["']([A-Z]+)\d+["'][^>/]*>""")
_FILLED_CELL_ROW = re.compile(rb""" r=["'][A-Z]+(\d{4,12})["'][^>/]*>""")
_HALF_SECOND = timedelta(milliseconds=500)


def read_workbook(content: bytes) -> list[Table]:
    """The visible sheets; none if this is another kind of archive or document."""
    if archives.is_zip(content) and not _is_safe_workbook(content):
        return []
    try:
        book = CalamineWorkbook.from_filelike(BytesIO(content))
        sheets = [
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    except PasswordError as error:
        cause = message("The file is protected by a password. Please save it without one.")
        raise BadFileError.because(cause) from error
    except BaseException as error:
        # A panic of the Rust library is no Exception, and its class cannot be imported.
        if isinstance(error, CalamineError | OSError) or type(error).__name__ == "PanicException":
            raise BadFileError.because(message("The file is damaged or cut off.")) from error
        raise
    for sheet in sheets:
        _check_extent(rows=sheet.total_height, columns=sheet.total_width)
    return [Table(partial(_rows, sheet), name=sheet.name) for sheet in sheets if sheet.start is not None]


def _is_safe_workbook(content: bytes) -> bool:
    """Calamine allots memory for the whole rectangle of a sheet, so its corner is looked up first."""
    with archives.opened(content) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names and "content.xml" not in names:
            return False
        for member in archive.infolist():
            xml = archives.read_member(archive, member)
            if letters := {match[1] for match in _FILLED_CELL_COLUMN.finditer(xml)}:
                rows = max((int(match[1]) for match in _FILLED_CELL_ROW.finditer(xml)), default=1000)
                _check_extent(rows=rows, columns=max(map(_column_number, letters)))
    return True


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[:4][::-1]))


def _check_extent(*, rows: int, columns: int) -> None:
    if columns > limits.COLUMNS or rows * columns > limits.SHEET_CELLS:
        raise BadFileError.because(
            message(
                "A sheet spans more than %(columns)s columns or %(cells)s cells. "
                "Please delete stray cells or split it.",
                columns=limits.COLUMNS,
                cells=limits.SHEET_CELLS,
            )
        )


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    for number, values in enumerate(sheet.iter_rows(), start=1):
        cells = [value if isinstance(value, str) else _cell(value) for value in values]
        if any(not isinstance(cell, str) or cell.strip() for cell in cells):
            yield number, cells


def _cell(value: float | date | time | timedelta) -> Cell:
    match value:
        case bool():
            return str(value).upper()
        case int():
            return Decimal(value)
        case float():
            # A spreadsheet keeps 15 digits of what was typed; the rest is binary noise.
            return Decimal(f"{value:.15g}") if value - value == 0 else str(value)
        case datetime():
            return (value + _HALF_SECOND if value.year < date.max.year else value).isoformat(" ", "seconds")
        case time():
            return (datetime.combine(date.min, value) + _HALF_SECOND).time().isoformat("seconds")
    return str(value)
