import io
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from common.tables import (
    BadFileError,
    Choice,
    Clues,
    Column,
    Day,
    Layout,
    Number,
    Text,
    Timestamp,
    WholeNumber,
    YesNo,
    limits,
    read_tables,
    recognise,
)

LAYOUT = Layout(
    Column("name", Text(max_length=20), aliases=["Kunde"]),
    Column("day", Day(), aliases=["Datum"], required=False),
    Column("at", Timestamp(), required=False),
    Column("kwh", Number(unit="kWh"), required=False),
    Column("ct", Number(small=True, places=4, minimum=0), required=False),
    Column("annual_kwh", WholeNumber(), aliases=["Jahresverbrauch"], required=False),
    Column("smart_meter", YesNo(), required=False, default=False),
    Column("billing", Choice({"annual": ["jährlich"], "monthly": []}), required=False),
)


def read(text):
    return LAYOUT.read(read_tables(text.encode())[0])


def column(name, text):
    records = read(text)
    records.raise_faults()
    return records.columns[name]


def test_a_file_as_a_spreadsheet_saves_it():
    records = read(
        "Verträge, Stand Jänner;;\n;;\n SMART-Meter ;DATUM;Kunde;Jahresverbrauch;Billing;Notiz\n"
        'Ja;31.12.2025;="007";3.500;Jaehrlich;x\n;;\n;-; Anna  Muster\n'
    )
    first, second = records
    assert (first.row, first["name"], first["day"]) == (4, "007", date(2025, 12, 31))
    assert (first["annual_kwh"], first["smart_meter"], first["billing"]) == (3500, True, "annual")
    assert (second.row, second["name"], second["smart_meter"]) == (6, "Anna Muster", False)
    assert second["day"] is second["kwh"] is None
    assert list(map(str, records.warnings)) == ["The column “Notiz” is unknown and was not read."]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("kwh", "name,day,kwh\na,2025-01-01,5.382", "5.382"),
        ("kwh", "name;kwh\na;5,382", "5.382"),
        ("kwh", "name;kwh\na;0,045", "0.045"),
        ("kwh", "name;kwh\na;5.382\nb;0.5", "5.382"),
        ("kwh", "name;kwh\na;5.382\nb;0,5", "5382"),
        ("kwh", "name;kwh;ct\na;5.382;9,6", "5382"),
        ("kwh", 'name,kwh\na,"5,382"\nb,0.5', "5382"),
        ("kwh", "name;kwh\na;1.234.567,8", "1234567.8"),
        ("kwh", "name;kwh\na;−1\xa0234,5 kWh", "-1234.5"),
        ("kwh", "name;kwh\na;1,5E-03", "0.0015"),
        ("ct", "name;day;ct\na;31.12.2025;9.626", "9.626"),
        ("annual_kwh", "name;annual_kwh;ct\na;3.500;6,10", "3500"),
        ("annual_kwh", "name,annual_kwh\na,3500.0", "3500"),
    ],
)
def test_numbers(name, text, expected):
    assert column(name, text)[0] == Decimal(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,day,annual_kwh\na,2025-01-01,3.500", "ambiguous"),
        ("name;annual_kwh\na;3.500", "ambiguous"),
        ("name,annual_kwh,ct\na,3.000,6.10", "ambiguous"),
        ("name;kwh\na;3.500", "ambiguous"),
        ('name,kwh\na,"3,500"', "ambiguous"),
        ("name;kwh\na;3.500\nb;0,5\nc;0.5", "ambiguous"),
        ("name;annual_kwh\na;3,5", "not a whole number"),
        ("name;kwh\na;1.23.4", "not a number"),
        ("name;kwh\na;Infinity", "not a number"),
        ("name;kwh\na;1e99", "too large"),
        ("name;ct\na;-1", "less than 0"),
        ("name;ct\na;1,00001", "more than 4 decimal places"),
        ("name,kwh\na,5,382", "more cells than the header"),
        ("name,day\na,01/02/2024", "ambiguous"),
        ("name,day\na,30.02.2024", "not a date"),
        ("name,day\na,0001-01-01", "not a date"),
        ("name,at\na,2024-01-01 25:00", "not a time"),
        ("name,billing\na,weekly", "not one of: annual, monthly"),
        ("name,kwh\n,1", "value is needed"),
        ("name,kwh\n" + "a" * 21, "longer than 20"),
    ],
)
def test_refused_cells(text, cause):
    (fault,) = read(text).faults
    assert fault.row == 2
    assert cause in str(fault)


@given(st.lists(st.decimals(-(10**8), 10**8, places=2), min_size=1), st.booleans(), st.booleans())
def test_numbers_come_back_in_any_notation(values, german, grouped):
    written = [f"{value:,}" if grouped else str(value) for value in values]
    marks = str.maketrans(",.", ".,") if german else {}
    assert column("kwh", "name;kwh\n" + "\n".join(f"a;{w.translate(marks)}" for w in written)) == values


@pytest.mark.parametrize(
    "written",
    [
        *["2024-02-01", "1.2.2024", "01.02.24", "1. 2. 2024", "2024/02/01", "20240201", "45323"],
        *["1. Feber 2024", "01-Feb-24", "February 1, 2024", "01.02.2024 00:00", "2024-01-31T23:00:00Z"],
        *["01/02/2024\nb;13/02/2024", "02/01/2024\nb;02/13/2024"],
    ],
)
def test_days(written):
    assert column("day", f"name;day\na;{written}")[0] == date(2024, 2, 1)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("2025-10-26T02:15:00.000+01:00", "2025-10-26T02:15+01:00"),
        ("26.10.2025 2A:15:00", "2025-10-26T02:15+02:00"),
        ("26.10.2025 2B:15:00", "2025-10-26T02:15+01:00"),
        ("1.2.2025 0:15", "2025-02-01T00:15"),
        ("31.01.2025 24:00", "2025-02-01T00:00"),
        ("1/31/2025 12:15 AM", "2025-01-31T00:15"),
    ],
)
def test_time_stamps(written, expected):
    assert column("at", f"name;at\na;{written}") == [datetime.fromisoformat(expected)]


def test_all_faults_are_listed_and_the_good_rows_remain():
    records = read("Kunde;Datum;kwh\na;x;y\nb;1.1.2025;1\nKunde;Datum;kwh\nc;z;1")
    assert [record["name"] for record in records] == ["b"]
    with pytest.raises(BadFileError) as refusal:
        records.raise_faults()
    assert [(f.row, f.column) for f in refusal.value.faults] == [(2, "Datum"), (2, "kwh"), (5, "Datum")]


def test_checking_stops_after_too_many_faults(monkeypatch):
    monkeypatch.setattr(limits, "FAULTS", 3)
    with pytest.raises(BadFileError, match="stopped after 3 faults"):
        read("name,kwh\n" + "a,x\n" * 9)


def test_missing_and_double_columns():
    with pytest.raises(BadFileError) as refusal:
        read("day,Datum,kwh\n")
    assert str(refusal.value).splitlines() == [
        "Row 1, column “Datum”: This column is there twice.",
        "Row 1, column “name”: This column is missing.",
    ]


def test_a_misspelt_column_gets_a_suggestion():
    assert "Did you mean “annual_kwh”" in str(read("name,anual_kwh\na,1").warnings[0])


def test_recognising_prefers_the_complete_layout_and_claims_a_near_miss():
    series = Layout(Column("series"), Column("period"), Column("value"))
    assert recognise(read_tables(b"value,period,series\n"), [LAYOUT, series])[0] is series
    assert recognise(read_tables(b"series,value\n"), [LAYOUT, series])[0] is series
    assert recognise(read_tables(b"value,other\n"), [LAYOUT, series]) is None


def test_two_sheets_of_data_are_refused():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        for name in ("2024", "2025"):
            book.add_worksheet(name).write_column("A1", ["name", "a"])
    with pytest.raises(BadFileError, match="2024, 2025"):
        recognise(read_tables(out.getvalue()), [LAYOUT])


def test_a_last_row_of_totals_is_left_out():
    records = read("day,name,kwh\n2025-01-01,a,1\nSumme,,1\n")
    assert (len(records), records.faults) == (1, [])
    assert "Row 3 holds totals" in str(records.warnings[0])
    assert column("name", "name\na\nSumme") == ["a", "Summe"]


def test_a_stray_control_character_is_a_fault_of_its_cell():
    assert "unreadable character" in str(read("name\na\0b\nc").faults[0])


@settings(max_examples=300)
@given(
    st.lists(
        st.lists(
            st.sampled_from(["a", "", " ", '"b"', '""', '"c;d"', 'e"f', "name", "1,5", "kwh"]),
            min_size=2,
            max_size=3,
        ),
        max_size=4,
    )
)
def test_the_quick_way_to_split_rows_gives_the_same(body):
    (table,) = read_tables("\n".join(["sep=;\nname;kwh", *map(";".join, body)]).encode())
    assert LAYOUT.read(table) == LAYOUT.read(replace(table, text=""))


@given(
    st.lists(st.sampled_from(["1", "2.500", "0.5", "2,500", "0,5", "-3", "007.100"]), min_size=1),
    st.booleans(),
)
def test_the_quick_way_to_parse_numbers_gives_the_same(cells, small):
    parser = Number(small=small)
    shown = parser.clues(cells)
    clues = Clues(shown, shown)
    assert parser.parse_all(cells, clues) is None or parser.parse_all(cells, clues) == [
        parser.parse(cell, clues) for cell in cells
    ]


def test_a_figure_that_is_not_available_gets_a_warning_and_an_empty_one_none():
    records = read("name;kwh;ct;billing\nA;1;;n/a\nB;n/a;-;\nC; NULL;2;\n")
    assert records.columns["kwh"] == [1, None, None]
    [warning] = map(str, records.warnings)
    assert all(part in warning for part in (" 3,", "kwh", "n/a", ": 2"))
