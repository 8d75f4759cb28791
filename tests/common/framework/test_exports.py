import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.utils import translation
from python_calamine import CalamineWorkbook

from common.framework import exports
from common.framework.exports import Export

ROW = ["Müller; Söhne", Decimal("-34700.05"), date(2026, 1, 31), None, 7]
FORMULAS = ["=1+1", "+43 660", "-2+3", "@SUM(A1)", " =1+1", "{=1+1}"]


def table(*rows):
    return Export(name="journal", headings=list("abcde")[: len(rows[0])], rows=iter(rows))


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("de", 'a;b;c;d;e\r\n"Müller; Söhne";-34700,05;2026-01-31;;7\r\n'),
        ("en", "a,b,c,d,e\r\nMüller; Söhne,-34700.05,2026-01-31,,7\r\n"),
    ],
)
def test_csv_is_in_the_notation_of_the_language(language, expected):
    with translation.override(language):
        assert table(ROW).content("csv") == expected.encode("utf-8-sig")


def test_a_time_is_viennas():
    moment = [datetime(2026, 7, 1, 10, tzinfo=UTC)]
    assert b"2026-07-01T12:00:00+02:00" in table(moment).content("csv")
    assert sheets(table(moment).content("xlsx"))[0][1][0].hour == 12


def test_xlsx_has_numbers_and_dates():
    assert sheets(table(ROW).content("xlsx"))[0][1] == ["Müller; Söhne", -34700.05, date(2026, 1, 31), "", 7]


def test_a_figure_too_long_for_a_spreadsheet_keeps_its_digits():
    assert sheets(table([Decimal("1234567890123456.78")]).content("xlsx"))[0][1] == ["1234567890123456.78"]


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_stays_text(text):
    content = table([text]).content("xlsx")
    assert sheets(content)[0][1] == [text]
    assert b"<f" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert table([text]).content("csv").decode().splitlines()[1][0] in "'{"


def test_a_full_sheet_is_continued(monkeypatch):
    monkeypatch.setattr(exports, "SHEET_ROWS", 3)
    assert sheets(table([1], [2], [3]).content("xlsx")) == [[["a"], [1], [2]], [["a"], [3]]]


def test_a_download_names_its_file():
    assert table(ROW).download("csv")["Content-Disposition"] == 'attachment; filename="journal.csv"'
