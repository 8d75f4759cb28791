import codecs
import csv
import io
import pickle
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from common.tables import BadFileError, archives, limits, read_tables

TEXT = "Name;Größe\nMüller;1,5\n"
FLOAT = 'office:value-type="float" office:value="5.382"'
ROWS = [(1, ["Name", "Größe"]), (2, ["Müller", "1,5"])]


def rows(content):
    (table,) = read_tables(content)
    return list(table.rows())


def workbook(cells):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        sheet = book.add_worksheet()
        for place, value in cells.items():
            sheet.write(place, value)
    return out.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1252", "mac_roman", "cp850", "utf-16", "utf-16-le", "utf-16-be", "utf-32"],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    assert rows(TEXT.replace("\n", line_end).encode(encoding)) == ROWS


def test_several_byte_order_marks():
    assert rows(codecs.BOM_UTF8 * 3 + TEXT.encode()) == ROWS


def test_rows_appended_in_another_encoding():
    assert rows("Name;Größe\n".encode() + "Müller;1,5".encode("cp1252")) == ROWS


def test_declared_separator_and_empty_rows_keep_row_numbers():
    assert rows(b'sep=|\na;x|b\n\n | \n"1\n2"|3\n4|5') == [
        (2, ["a;x", "b"]),
        (5, ["1\n2", "3"]),
        (7, ["4", "5"]),
    ]


def test_commas_in_titles_and_numbers_are_not_the_separator():
    assert rows(b"Prices, net, in ct\na;b\n1,5;2,5\n3,5;4,5")[-1] == (4, ["3,5", "4,5"])


@given(
    st.lists(st.lists(st.text('abäß€1,;|" ', min_size=1).map("x{}".format), min_size=3, max_size=3)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_what_a_csv_writer_quotes_comes_back(body, separator, encoding):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, quoting=csv.QUOTE_ALL).writerows([["a", "b", "c"], *body])
    assert [cells for _, cells in rows(out.getvalue().encode(encoding))][1:] == body


@pytest.mark.parametrize("rest", [b'1,"x,3\n4,5,6\n', b'1,"x,3\n4,"y",6\n7,8,9\n', b'1,2,"x'])
def test_an_open_quotation_mark_does_not_swallow_rows(rest):
    with pytest.raises(BadFileError, match="Row 2: A quotation mark is not closed"):
        rows(b"a,b,c\n" + rest)


def test_spreadsheet_cells_are_what_people_typed():
    noon = datetime.fromisoformat("2025-03-01T12:15")
    content = workbook({"B3": 0.1 + 0.2, "C3": 4020, "D3": date(2025, 12, 31), "E3": noon, "B5": True})
    (third, typed), (fifth, flag) = rows(content)
    assert (third, fifth, flag[0]) == (3, 5, "TRUE")
    assert typed == [Decimal("0.3"), Decimal(4020), "2025-12-31", "2025-03-01 12:15:00"]


@pytest.mark.parametrize("content", [b"", b" \n", b"%PDF-1.7\n", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"])
def test_other_files_hold_no_table(content):
    assert read_tables(content) == []


@pytest.mark.parametrize(
    "content", [workbook({"A1": 1})[:-99], b"\xd0\xcf\x11\xe0 and no more", TEXT.encode("utf-16")[:-1]]
)
def test_damaged_files(content):
    with pytest.raises(BadFileError, match="damaged"):
        read_tables(content)


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded():
    with pytest.raises(BadFileError, match="stray cells"):
        read_tables(workbook({"A1": 1, "ZZ1000000": 1}))


@pytest.mark.parametrize(
    ("limit", "content", "cause"),
    [
        ("FILE_BYTES", b"a,b\n1,2\n", "larger than"),
        ("ROWS", b"a\n1\n2\n3\n", "more than 2 rows"),
        ("COLUMNS", b"a,b,c\n", "more than 2 columns"),
        ("UNPACKED_BYTES", workbook({"A1": 1}), "Unpacked"),
        ("ARCHIVE_MEMBERS", workbook({"A1": 1}), "more than 2 files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, content, cause):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(BadFileError, match=cause) as refusal:
        rows(content)
    assert pickle.loads(pickle.dumps(refusal.value)).faults == refusal.value.faults


def test_an_archive_gives_its_files_without_folders_or_clutter():
    content = zipped({"b/2.csv": "2", "../1.csv": "1", "__MACOSX/._2.csv": "", "b/": "", "Thumbs.db": ""})
    assert list(archives.unpack(content)) == [("1.csv", b"1"), ("2.csv", b"2")]
    assert archives.is_archive(content)
    assert not archives.is_archive(workbook({"A1": 1}))
    assert read_tables(content) == []


def test_an_archive_that_understates_a_size_is_damaged():
    content = zipped({"a.csv": "x" * 70_000}).replace((70_000).to_bytes(4, "little"), b"\x05\0\0\0")
    with pytest.raises(BadFileError, match="damaged"):
        list(archives.unpack(content))


def test_unusual_compression():
    with pytest.raises(BadFileError, match="unusual compression"):
        list(archives.unpack(zipped({"a.csv": "x"}, zipfile.ZIP_BZIP2)))


def test_a_formula_error_is_not_an_empty_cell():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.add_worksheet().write_formula("A1", "=1/0", None, "#DIV/0!")
    assert rows(out.getvalue()) == [(1, ["#DIV/0!"])]


def open_document(body):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="One">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def test_open_document_sheets():
    empty = '<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>'
    filled = f"<table:table-row><table:table-cell {FLOAT}/></table:table-row>"
    assert rows(open_document(empty + filled)) == [(3, [Decimal("5.382")])]


def test_a_workbook_that_exhausts_the_memory_does_not_take_the_process_with_it(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_MEMORY", 300 * limits.MEGABYTE)
    cells = f'<table:table-cell table:number-columns-repeated="1000" {FLOAT}/>'
    with pytest.raises(BadFileError, match=r"too large to open|stray cells"):
        rows(open_document(f'<table:table-row table:number-rows-repeated="40000">{cells}</table:table-row>'))


@pytest.mark.parametrize(
    "content",
    ["name,street\nMuster,Straße".encode() + b"\x81\n", b"name,street\n" + "Образец".encode("cp1251")],
)
def test_text_that_would_be_garbled_is_refused(content):
    with pytest.raises(BadFileError, match="Line 2"):
        read_tables(content)
