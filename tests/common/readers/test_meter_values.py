from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.intervals import Quality
from common.readers import Direction, read_file
from common.tables import BadFileError
from tests.common.readers.exports import AUTUMN, EXPORTS, POINT, SPRING, SUMMER, lines, saved, workbook

OTHER_POINT = POINT[:-1] + "3"
RISING = range(1, 101)
RISING_VALUES = [1000 * value for value in RISING]
TEXT_EXPORTS = [name for name, export in EXPORTS.items() if export.encoding != "xlsx"]


def read(name, rows, **options):
    return read_file(saved(EXPORTS[name], rows), **options)


def read_text(*rows):
    return read_file("\n".join(rows).encode())


def only_day(found):
    (series,) = found.series
    (day,) = series.days
    return day


def warnings(found):
    return " ".join(map(str, found.warnings))


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (SUMMER, 24), (AUTUMN, 25)])
@pytest.mark.parametrize("naive_ends", [False, True])
def test_every_value_lands_in_its_slot_whatever_the_ends_say(name, day, hours, naive_ends):
    export = EXPORTS[name]
    found = read(name, lines(export, day, RISING, naive_ends=naive_ends))
    got = only_day(found)
    assert (got.day, got.minutes, got.quality) == (day, export.minutes, Quality.L1)
    assert got.values == RISING_VALUES[: hours * 60 // export.minutes]
    assert found.series[0].metering_point == (POINT if POINT in export.head + export.row else None)
    assert not found.warnings or found.two_way


@pytest.mark.parametrize("name", ["linz", "noe", "wien-e-control", "own-german"])
def test_newest_first(name):
    assert only_day(read(name, lines(EXPORTS[name], AUTUMN, RISING)[::-1])).values == RISING_VALUES


@pytest.mark.parametrize("name", ["linz", "noe", "own"])
@pytest.mark.parametrize(("day", "count"), [(SUMMER, 96), (AUTUMN, 100)])
def test_overlapping_exports_count_once(name, day, count):
    found = read(name, lines(EXPORTS[name], day, RISING) * 2)
    assert only_day(found).values == RISING_VALUES[:count]
    assert "counted once" in warnings(found)


@given(
    st.sampled_from(TEXT_EXPORTS),
    st.sampled_from([SPRING, AUTUMN]) | st.dates(date(2020, 1, 1), date(2035, 1, 1)),
    st.lists(st.none() | st.integers(0, 30_000), min_size=100, max_size=100),
)
def test_values_and_gaps_come_back(name, day, watt_hours):
    watt_hours[0] = 45
    got = only_day(read(name, lines(EXPORTS[name], day, watt_hours)))
    assert got.values == [value and value * 1000 for value in watt_hours[: len(got.values)]]


@settings(max_examples=300)
@given(
    st.sampled_from(TEXT_EXPORTS),
    st.integers(0, 600),
    st.integers(0, 20),
    st.text(';,."\n0129:- T', max_size=4),
)
def test_a_damaged_export_is_read_or_refused(name, place, cut, inserted):
    export = EXPORTS[name]
    text = "\n".join([export.head, *lines(export, AUTUMN, RISING)[:14]])
    with suppress(BadFileError):
        found = read_file((text[:place] + inserted + text[place + cut :]).encode())
        assert found is None or found.first.tzinfo


def test_an_end_at_midnight_belongs_to_the_day_before():
    found = read("noe", ["01.02.2024 00:00;0,045;G;"])
    assert (found.kwh, found.first) == (Decimal("0.045"), datetime.fromisoformat("2024-01-31T23:45+01:00"))


def test_the_first_value_in_the_repeated_hour_has_its_own_offset():
    found = read("own", [f"{POINT},2025-10-26T02:15+01:00,1"])
    assert found.first.isoformat() == "2025-10-26T02:15:00+01:00"


@pytest.mark.parametrize(
    ("heading", "kwh"),
    [
        ("Verbrauch in kWh", "8"),
        ("Verbrauch In K Wh", "8"),
        ("verbrauchinkwh", "8"),
        ("Leistung in kW", "2"),
        ("Verbrauch in Wh", "0.008"),
    ],
)
def test_the_headings_unit(heading, kwh):
    assert read_text(f"Datum von;Datum bis;{heading}", "01.07.2025 00:00;01.07.2025 00:15;8").kwh == Decimal(
        kwh
    )


def test_a_merged_autumn_hour_is_divided():
    rows = lines(EXPORTS["salzburg"], AUTUMN, RISING)
    found = read("salzburg", rows[:12] + rows[16:])
    assert only_day(found).values[8:16] == [5000, 5000, 6000, 6000, 4000, 5000, 5000, 6000]
    assert found.kwh == Decimal(5050 - 13 - 14 - 15 - 16) / 1000
    assert "listed only once on 2025-10-26" in warnings(found)


@pytest.mark.parametrize("name", ["linz", "own", "own-german", "wien-e-control"])
def test_a_source_that_lists_both_autumn_hours_lacks_one(name):
    rows = lines(EXPORTS[name], AUTUMN, RISING)
    assert only_day(read(name, rows[:12] + rows[16:])).values[12:16] == [None] * 4


def test_a_row_missing_from_the_first_autumn_hour():
    rows = lines(EXPORTS["linz"], AUTUMN, RISING)
    assert only_day(read("linz", rows[:9] + rows[10:])).values == [
        *RISING_VALUES[:9],
        None,
        *RISING_VALUES[10:],
    ]


@pytest.mark.parametrize(("listed", "last_before"), [("0", 8000), ("0,001", 12_000)])
def test_ebner_lists_the_hour_that_spring_leaves_out(listed, last_before):
    rows = lines(EXPORTS["ebner"], SPRING, RISING, naive_ends=True)
    rows[8:8] = [f"30.03.2025 {end};1.8.0;{listed}" for end in ("02:15", "02:30", "02:45", "03:00")]
    assert only_day(read("ebner", rows)).values == [*RISING_VALUES[:7], last_before, *RISING_VALUES[8:92]]


def test_a_file_with_both_directions_gives_the_one_asked_for():
    found = read("ebner", lines(EXPORTS["ebner"], SUMMER, RISING), direction=Direction.FEED_IN)
    assert (found.kwh, found.series[0].direction, found.two_way) == (96 * 7, Direction.FEED_IN, True)


def test_a_days_own_value_is_not_added_to_its_quarter_hours():
    rows = ["01.07.2025 00:00;02.07.2025 00:00;46,56;gemessen;kWh", *lines(EXPORTS["eww"], SUMMER, RISING)]
    found = read("eww", rows)
    assert (found.kwh, only_day(found).stated_total) == (Decimal("4.656"), 46_560_000)
    assert "do not add up" in warnings(found)


def test_side_by_side_tables_in_any_order():
    found = read_text(
        "VALUE;DATE_TO;DATE_FROM;VALUE;DATE_TO;DATE_FROM",
        "0,5;01.07.2025 00:14:59;01.07.2025 00:00:00;9;01.07.2025 23:59:59;01.07.2025 00:00:00",
        "0,25;01.07.2025 00:29:59;01.07.2025 00:15:00;;;",
    )
    assert (found.kwh, only_day(found).stated_total) == (Decimal("0.75"), 9_000_000)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("noe", ["02.07.2025 00:00;5,5;G;", "03.07.2025 00:00;6;G;"]),
        ("wien", ["01.07.2025;00:00:00;00:00:00;5,5", "02.07.2025;00:00:00;00:00:00;6"]),
        ("linz", ["01.07.2025;01.07.2025;5,5;", "02.07.2025;02.07.2025;6;"]),
        ("own-german", [f"{POINT};01.07.2025 00:00;5,5", f"{POINT};02.07.2025 00:00;6"]),
        ("own-workbook", [f"{POINT};01.07.2025 00:00;5,5", f"{POINT};02.07.2025 00:00;6"]),
    ],
)
def test_daily_values(name, rows):
    days = read(name, rows).series[0].days
    assert [(day.day.day, day.values) for day in days] == [(1, [5_500_000]), (2, [6_000_000])]


def test_a_members_day_without_allocation_is_left_out_with_a_warning():
    export = EXPORTS["noe-member"]
    found = read("noe-member", lines(export, SUMMER, RISING) + lines(export, date(2025, 7, 2), [None] * 96))
    assert only_day(found).day == SUMMER
    assert "no values at all for: 2025-07-02" in warnings(found)


def test_a_members_total_is_never_taken_for_the_remainder():
    codes = {"": "3", "1-1:1.9.0 G.01": "3", "1-1:1.9.0 P.01": "1", "1-1:2.9.0 G.03": "2"}
    rows = [f"01.07.2025 00:00;01.07.2025 00:15;{POINT};{code};{kwh};kWh;L1" for code, kwh in codes.items()]
    assert read("kaernten-2025", rows).kwh == 1


def test_burgenlands_second_block_and_dashes():
    export = EXPORTS["burgenland"]
    second = export.head.replace(POINT, OTHER_POINT).replace("Verbrauch", "Einspeisung")
    rows = ["01.07.2025;00:00;01.07.2025;00:15;-;-;", *lines(export, SUMMER, RISING)[1:], "", second]
    drawn, fed = read("burgenland", rows + lines(export, SUMMER, [2] * 96)).series
    assert drawn.days[0].values[:2] == [None, 2000]
    assert (fed.metering_point, fed.direction, fed.kwh) == (OTHER_POINT, Direction.FEED_IN, Decimal("0.192"))


def test_graz_empty_values():
    found = read_text(
        "Lieferrichtung: Einspeisung;;;",
        "Ablesezeitpunkt;Zaehlerstand Gesamt;Verbrauch Gesamt;Status Gesamt",
        *(
            f"2025-07-01T{row}"
            for row in [
                "00:15+02:00;7,5;0,5;VAL",
                "00:30+02:00;7,5;;VAL",
                "00:45+02:00;7,5;;",
                "01:00+02:00;8;;VAL",
            ]
        ),
    )
    assert only_day(found).values[:4] == [500_000, 0, None, None]
    assert found.series[0].direction is Direction.FEED_IN


def test_graz_with_two_tariffs():
    head = "Ablesezeitpunkt,Verbrauch Einheitstarif,Verbrauch Hochtarif,Verbrauch Niedertarif"
    assert read_text(
        head, "2025-07-01T00:15+02:00,0,0.25,0", "2025-07-01T00:30+02:00,0,0,0.5"
    ).kwh == Decimal("0.75")


@pytest.mark.parametrize(
    ("word", "quality"),
    [
        ("Wert ist gültig", 1),
        ("EST", 2),
        ("Wert wurde geschätzt", 2),
        ("Wert ist gültig(L3)", 3),
        ("INVALID", 3),
        ("Wert ist ungültig", 3),
        ("Q7", 2),
    ],
)
def test_quality_words(word, quality):
    found = read("salzburg", [f"01.07.2025 00:00;1;{word}"])
    assert only_day(found).quality == quality
    assert ("is unknown" in warnings(found)) == (word == "Q7")


def test_a_cut_off_file_misses_the_total_in_its_heading():
    found = read_text("Datum und Uhrzeit;Lastgänge (3,5 kWh);Status", "2025-07-01 00:00:00;1.25;")
    assert "states 3.5 kWh, but the rows add up to 1.250" in warnings(found)


def test_an_implausible_value_is_kept_for_billing_to_hold():
    assert read("linz", ["01.07.2025 00:00;;24.000;", "01.07.2025 00:15;;0,045;"]).kwh == Decimal("24000.045")


@pytest.mark.parametrize(
    ("name", "rows", "fault"),
    [
        ("linz", ["01.07.2025 00:15;;1;", "01.07.2025 00:15;;2;"], "Row 3.*Row 2 has another value"),
        ("linz", ["01.07.2025 00:07;;1;"], "Row 2, column “Datum von”.*not on a quarter hour"),
        ("linz", ["30.03.2025 02:15;;1;"], "does not exist"),
        ("linz", [";;1;"], "no date and time"),
        ("linz", ["01.07.2025 00:00;01.08.2025 00:00;300;"], "not for a quarter hour, an hour or a day"),
        ("linz", ["01.07.2025 00:00;;;"], "no meter values"),
        ("noe", ["01.07.2025 00:00;300;;", "01.08.2025 00:00;300;;"], "monthly values"),
        ("steiermark", [f"{POINT};01.07.2025 00:00;;1;m3;VAL"], "“m3” cannot be turned into kWh"),
        ("steiermark", [f"{POINT};01.07.2025 00:00;02.07.2025 00:00;1;KW;VAL"], "power in kW"),
        (
            "own",
            ["AT123,2025-07-01,1", f"{POINT},soon,1"],
            "(?s)Row 2.*not a metering point.*Row 3.*not a date",
        ),
        ("own-german", [f"{POINT};01.07.2025;3.500"], "ambiguous"),
    ],
)
def test_refusals(name, rows, fault):
    with pytest.raises(BadFileError, match=fault):
        read(name, rows)


def test_own_file_with_several_points_and_qualities():
    found = read_text(
        "quality,kwh,start,metering_point",
        f"L3,5.382,2025-07-01,{POINT}",
        f",7,2025-07-01,{OTHER_POINT.lower()}",
        f"L2,0.25,2025-07-01T00:15+02:00,{OTHER_POINT}",
        ",12.632,,Summe",
    )
    first, second = found.series
    assert (first.kwh, first.days[0].quality, first.row) == (Decimal("5.382"), Quality.L3, 2)
    assert (second.days[0].stated_total, second.days[0].qualities[:3]) == (7_000_000, b"\1\2\1")
    assert f"missing on: 2025-07-01. This concerns: {OTHER_POINT}" in warnings(found)
    assert "Row 5 holds totals" in warnings(found)


def test_own_file_whose_every_value_has_three_places():
    rows = [f"{POINT};{day:02}.07.2025;{day}.500" for day in range(1, 11)]
    assert read("own-german", rows).kwh == 60


def test_own_workbook_with_a_days_value_and_its_first_quarter_hour():
    quarter_past = datetime.fromisoformat("2025-07-01T00:15")
    rows = [["start", "kwh"], [SUMMER, 9.5], [SUMMER, 0.1], [quarter_past, 0.2]]
    day = only_day(read_file(workbook(rows)))
    assert (day.stated_total, day.values[:3]) == (9_500_000, [100_000, 200_000, None])


@pytest.mark.parametrize(
    "head", ["Zählpunkt;Datum;Zählerstand", "Zählpunkt;Datum;Wert", "Datum;Betrag", "<html>"]
)
def test_other_tables_are_not_claimed(head):
    assert read_text(head, "1;2") is None
