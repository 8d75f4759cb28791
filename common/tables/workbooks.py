"""XLS, XLSX and ODS."""

import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from io import BytesIO
from typing import TypeAlias
from zipfile import ZIP_DEFLATED, ZipFile

from common.messages import message
from common.tables import archives, calamine_process, limits
from common.tables.cells import Cell
from common.tables.faults import BadFileError
from common.tables.table import Row, Table

_Value: TypeAlias = str | float | date | time | timedelta

OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"

_FILLED_CELL_COLUMN = re.compile(rb""" r=["']([A-Z]+)\d+["'][^>/]*>""")
_FILLED_CELL_ROW = re.compile(rb""" r=["'][A-Z]+(\d{4,12})["'][^>/]*>""")
_ERROR_TYPE = b' t="e"'
_HALF_SECOND = timedelta(milliseconds=500)


def read_workbook(content: bytes) -> list[Table]:
    """The visible sheets; none if this is another kind of archive or document."""
    if archives.is_zip(content) and not (content := _prepared(content)):
        return []
    return [Table(partial(_rows, rows), name=name) for name, rows in _load(content)]


def _load(content: bytes) -> list[tuple[str, list[list[_Value]]]]:
    bounds = (limits.WORKBOOK_MEMORY, limits.COLUMNS, limits.SHEET_CELLS)
    command = [sys.executable, "-P", calamine_process.__file__, *map(str, bounds)]
    cause = message("The workbook is damaged, or too large to open. Please save it again, or as CSV.")
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=limits.WORKBOOK_SECONDS)
    except subprocess.TimeoutExpired as error:
        raise BadFileError.because(cause) from error
    if done.returncode == calamine_process.TOO_WIDE:
        raise _too_wide()
    if done.returncode == calamine_process.PASSWORD:
        cause = message("The file is protected by a password. Please save it without one.")
    if done.returncode:
        raise BadFileError.because(cause) from ChildProcessError(done.stderr[:2000].decode(errors="replace"))
    sheets: list[tuple[str, list[list[_Value]]]] = pickle.loads(done.stdout)
    return sheets


def _prepared(content: bytes) -> bytes:
    """The archive as calamine should see it; empty if it is no workbook."""
    with archives.opened(content) as archive:
        if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            return b""
        has_errors = False
        for member in archive.infolist():
            xml = archives.read_member(archive, member)
            _check_corner(xml)
            has_errors = has_errors or _ERROR_TYPE in xml
        if not has_errors:
            return content
        # Calamine hands out #REF! as an empty cell. As text it is a fault wherever a value is read.
        with ZipFile(repacked := BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as copy:
            for member in {member.filename: member for member in archive.infolist()}.values():
                xml = archives.read_member(archive, member)
                copy.writestr(member.filename, xml.replace(_ERROR_TYPE, b' t="str"'))
        return repacked.getvalue()


def _check_corner(xml: bytes) -> None:
    """Calamine allots memory for the whole rectangle of a sheet, so its extent is looked up first."""
    if letters := {match[1] for match in _FILLED_CELL_COLUMN.finditer(xml)}:
        rows = max((int(match[1]) for match in _FILLED_CELL_ROW.finditer(xml)), default=1000)
        columns = max(map(_column_number, letters))
        if columns > limits.COLUMNS or rows * columns > limits.SHEET_CELLS:
            raise _too_wide()


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[:4][::-1]))


def _too_wide() -> BadFileError:
    return BadFileError.because(
        message(
            "A sheet spans more than %(columns)s columns or %(cells)s cells. "
            "Please delete stray cells or split it.",
            columns=limits.COLUMNS,
            cells=limits.SHEET_CELLS,
        )
    )


def _rows(sheet: list[list[_Value]]) -> Iterator[Row]:
    for number, values in enumerate(sheet, start=1):
        cells = [value if isinstance(value, str) else _cell(value) for value in values]
        if any(not isinstance(cell, str) or cell.strip() for cell in cells):
            yield number, cells


def _cell(value: _Value) -> Cell:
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
