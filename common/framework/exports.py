"""A table as a CSV or XLSX file, or as a download.

Figures keep every digit, and a text stays text in a spreadsheet even if it looks like a formula.
"""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from django.http import FileResponse, HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.translation import get_language

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

Cell: TypeAlias = "StrOrPromise | Decimal | int | date | None"

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
FORMAT_CHOICES = [("xlsx", "Excel (XLSX)"), ("csv", "CSV")]

SHEET_ROWS = 1_048_576
_SPREADSHEET_DIGITS = 15
_WIDEST_COLUMN = 50
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


@dataclass(frozen=True, kw_only=True)
class Export:
    """`name` is the file's, without its ending. `rows` are read once, so they may be a generator."""

    name: str
    headings: Sequence["StrOrPromise"]
    rows: Iterable[Sequence[Cell]]

    def content(self, file_format: str) -> bytes:
        self._write(output := io.BytesIO(), file_format)
        return output.getvalue()

    def streamed(self, file_format: str) -> FileResponse:
        """For any number of rows: the file is made on disk, and goes when the response is closed."""
        output = tempfile.TemporaryFile()  # noqa: SIM115
        self._write(output, file_format)
        output.seek(0)
        name, content_type = f"{self.name}.{file_format}", CONTENT_TYPES[file_format]
        return FileResponse(output, as_attachment=True, filename=name, content_type=content_type)

    def download(self, file_format: str) -> HttpResponse:
        disposition = content_disposition_header(True, f"{self.name}.{file_format}")
        return HttpResponse(
            self.content(file_format),
            content_type=CONTENT_TYPES[file_format],
            headers={"Content-Disposition": str(disposition)},
        )

    def _write(self, output: IO[bytes], file_format: str) -> None:
        {"csv": _write_csv, "xlsx": _write_xlsx}[file_format](self, output)


def _write_csv(export: Export, file: IO[bytes]) -> None:
    """As a spreadsheet in the active language opens it: in German with semicolons and decimal commas."""
    delimiter, mark = (";", ",") if (get_language() or "").startswith("de") else (",", ".")
    output = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
    writer = csv.writer(output, delimiter=delimiter)
    writer.writerow(_csv_cell(heading, mark) for heading in export.headings)
    writer.writerows([_csv_cell(cell, mark) for cell in row] for row in export.rows)
    output.detach()


def _csv_cell(cell: Cell, decimal_mark: str) -> str:
    match cell:
        case None:
            return ""
        case Decimal() | int():
            return f"{Decimal(cell):f}".replace(".", decimal_mark)
        case datetime():
            return _local(cell).isoformat(timespec="seconds")
        case date():
            return cell.isoformat()
    text = str(cell)
    return f"'{text}" if _FORMULA.match(text) else text


def _local(moment: datetime) -> datetime:
    return timezone.localtime(moment) if timezone.is_aware(moment) else moment


def _write_xlsx(export: Export, output: IO[bytes]) -> None:
    import xlsxwriter  # slow to load, and few processes need it

    with xlsxwriter.Workbook(output, {"constant_memory": True, "remove_timezone": True}) as book:
        sheets = _Sheets(book, export)
        for row in export.rows:
            sheets.add(row)
        sheets.finish()


class _Sheets:
    """Writes rows under their headings, and goes on in a further sheet when one is full."""

    def __init__(self, book: Any, export: Export) -> None:
        self.book, self.headings = book, [str(heading) for heading in export.headings]
        self.title = re.sub(r"[\[\]:*?/\\']", " ", export.name)[:26]
        self.widths = [len(heading) + 2 for heading in self.headings]
        self.styles: dict[str, Any] = {}
        self._begin_sheet()

    def add(self, row: Sequence[Cell]) -> None:
        if self.rows == SHEET_ROWS:
            self.finish()
            self._begin_sheet()
        for column, cell in enumerate(row):
            if cell is not None:
                self.widths[column] = max(self.widths[column], len(str(cell)))
                self._write(column, cell)
        self.rows += 1

    def finish(self) -> None:
        self.sheet.autofilter(0, 0, self.rows - 1, len(self.headings) - 1)
        for column, width in enumerate(self.widths):
            self.sheet.set_column(column, column, min(width + 3, _WIDEST_COLUMN))

    def _begin_sheet(self) -> None:
        earlier = len(self.book.worksheets())
        self.sheet = self.book.add_worksheet(f"{self.title} {earlier + 1}" if earlier else self.title)
        self.sheet.freeze_panes(1, 0)
        bold = self.book.add_format({"bold": True})
        for column, heading in enumerate(self.headings):
            self.sheet.write_string(0, column, heading, bold)
        self.rows = 1

    def _write(self, column: int, cell: Cell) -> None:
        place = (self.rows, column)
        match cell:
            case Decimal() | int() if len(Decimal(cell).as_tuple().digits) <= _SPREADSHEET_DIGITS:
                places = len(f"{Decimal(cell):f}".partition(".")[2])
                self.sheet.write_number(*place, cell, self._style(f"#,##0.{'0' * places}" if places else "0"))
            case datetime():
                self.sheet.write_datetime(*place, _local(cell), self._style("yyyy-mm-dd hh:mm"))
            case date():
                self.sheet.write_datetime(*place, cell, self._style("yyyy-mm-dd"))
            case _:
                self.sheet.write_string(*place, str(cell), self._style("@"))

    def _style(self, number_format: str) -> Any:
        if number_format not in self.styles:
            self.styles[number_format] = self.book.add_format({"num_format": number_format})
        return self.styles[number_format]
