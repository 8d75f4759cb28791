import json
from datetime import UTC, date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.readers import read_file
from common.tables import BadFileError
from tests.common.readers.exports import AUTUMN, SPRING, SUMMER, intervals, workbook

SMARD = "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Österreich [€/MWh] Originalauflösungen"
APG = "Zeit von [CET/CEST];Zeit bis [CET/CEST];Preis EXAA 10:15 Auktion [EUR/MWh];Preis MC Auktion [EUR/MWh]"


def read(*rows):
    return read_file("\n".join(rows).encode())


def price_rows(day, minutes, prices):
    return [
        f"{start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M};999,00;{str(price).replace('.', ',')}"
        for (start, end), price in zip(intervals(day, minutes), prices, strict=False)
    ]


def awattar(spans, **changes):
    entries = [
        {"start_timestamp": int(start.timestamp() * 1000), "end_timestamp": int(end.timestamp() * 1000)}
        | {"marketprice": price, "unit": "Eur/MWh"}
        | changes
        for (start, end), price in spans
    ]
    return read_file(json.dumps({"data": entries}).encode())


@given(
    st.sampled_from([SMARD, APG]),
    st.sampled_from([SPRING, SUMMER, AUTUMN]),
    st.sampled_from([15, 60]),
    st.lists(st.integers(-50_000, 400_000), min_size=100, max_size=100),
)
def test_the_base_price_is_the_mean(head, day, minutes, cents):
    prices = [Decimal(cent).scaleb(-2) for cent in cents[: len(intervals(day, minutes))]]
    mean = (sum(prices) / len(prices)).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert read(head, *price_rows(day, minutes, prices)).by_day == {day: mean}


def test_from_hours_to_quarter_hours():
    last, first = date(2025, 9, 30), date(2025, 10, 1)
    found = read(SMARD, *price_rows(last, 60, range(24)), *price_rows(first, 15, range(-96, 0)))
    assert (found.source, found.by_day) == ("SMARD", {last: Decimal("11.50"), first: Decimal("-48.50")})


@pytest.mark.parametrize(
    "rows",
    [
        price_rows(AUTUMN, 60, range(24)),
        price_rows(AUTUMN, 60, [*range(24), "-"]),
        [row for n, row in enumerate(price_rows(AUTUMN, 60, range(25))) if n != 3],
        price_rows(AUTUMN, 15, range(100))[::4],
    ],
    ids=["last hour", "dash", "repeated hour", "three of four quarter hours"],
)
def test_an_incomplete_day_is_left_out_and_named(rows):
    found = read(SMARD, *price_rows(SUMMER, 60, [1] * 24), *rows)
    assert list(found.by_day) == [SUMMER]
    assert "left out: 2025-10-26" in str(found.warnings[0])


def test_smards_daily_resolution():
    found = read(SMARD, "01.07.2025;02.07.2025;1;1.234,56", "02.07.2025;03.07.2025;1;-0,5")
    assert list(found.by_day.values()) == [Decimal("1234.56"), Decimal("-0.50")]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ([APG.rpartition(";")[0], "01.07.2025 00:00;01.07.2025 00:15;1"], "coupled day-ahead auction"),
        ([SMARD.rpartition(";")[0]], "Austria's price"),
        ([SMARD, "01.07.2025;01.08.2025;1;2", "01.08.2025;01.09.2025;1;2"], "monthly"),
        (
            [SMARD, *price_rows(SUMMER, 60, [1, 2]), *price_rows(SUMMER, 60, [3])],
            "Row 4: There are two prices",
        ),
        (["time,station,tl_mittel", "2025-01-01,1,99"], "more than 50"),
        (["time,station,tl_mittel", "2025-01-01,1,1", "2025-01-01,1,2"], "two temperatures"),
        (["time,station,tl_mittel", "2025-01-01,1,1", "2025-02-01,1,2"], "monthly means"),
        (["time,tl_mittel", "2025-01-01,1"], "“station”: This column is missing"),
        (['{"data": [{"marketprice": 1'], "JSON is damaged"),
        (['{"data": ' + "[" * 100_000], "JSON is damaged"),
    ],
    ids=range(10),
)
def test_refusals(rows, fault):
    with pytest.raises(BadFileError, match=fault):
        read(*rows)


def test_awattar_weighs_hours_and_quarter_hours_by_their_length():
    spans = [(span, 10.1) for span in intervals(SUMMER, 60)[:12]] + [
        (s, -20.1) for s in intervals(SUMMER)[48:]
    ]
    assert awattar(spans).by_day == {SUMMER: Decimal("-5.00")}
    assert awattar([]).by_day == {}
    assert read('{"data": [{"other": 1}]}') is None


@pytest.mark.parametrize("change", [{"unit": "ct/kWh"}, {"marketprice": "high"}, {"end_timestamp": None}])
def test_awattar_refusals(change):
    with pytest.raises(BadFileError, match="Entry 1"):
        awattar([(intervals(SUMMER)[0], 1)], **change)


def test_temperatures_by_station():
    found = read(
        "time,station,tl_mittel,rr",
        "2025-01-01T00:00+00:00,105,-0.3,1",
        "2025-01-02T00:00+00:00,105,,1",
        "2025-01-02T00:00+00:00,5904.0,0.0,1",
    )
    assert found.by_station == {"105": {date(2025, 1, 1): Decimal("-0.3")}, "5904": {date(2025, 1, 2): 0}}
    assert list(map(str, found.warnings)) == ["A temperature is missing on: 2025-01-02."]


def utc_ends(*days):
    return [end.astimezone(UTC).replace(tzinfo=None) for day in days for _, end in intervals(day)]


def test_numbered_profiles_get_their_names_from_a_second_file():
    ends = utc_ends(SPRING, SUMMER, AUTUMN)[1:]
    rows = [f"{number};{end.isoformat()}Z;0,0{number}" for number in (1, 2) for end in ends]
    numbered = read("Typnummer;Zeit;Wert", *rows)
    named = numbered.named(read("Typnummer;Typname;Text", "1;H0;Haushalt", "2;G0;Gewerbe"))
    assert named.by_code["G0"] == {SUMMER: Decimal("0.192"), AUTUMN: Decimal("0.2")}
    assert "2025-03-30" in str(named.warnings[0])
    with pytest.raises(BadFileError, match="numbers: 2"):
        numbered.named(read("Typnummer;Typname", "1;H0"))


def test_a_whole_year_of_a_profile_is_100_percent():
    ends = utc_ends(*(date(2025, 1, 1) + timedelta(n) for n in range(365)))
    shares = read("Typnummer;Zeit;Wert", *(f"1;{end.isoformat()};1" for end in ends)).by_number[1]
    assert shares[SUMMER] == Decimal("0.273973")
    assert abs(sum(shares.values()) - 100) < Decimal("0.001")


def test_profiles_in_a_workbook():
    rows = [["", "H0", "ULA"], ["ts [UTC]", "Haushalt", "Warmwasser"]]
    found = read_file(workbook(rows + [[end, 0.025, 0.05] for end in utc_ends(SPRING)]))
    assert found.by_code == {"H0": {SPRING: Decimal("0.23")}, "ULA": {SPRING: Decimal("0.46")}}
