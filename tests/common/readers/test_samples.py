"""Other people's real files."""

import csv
from datetime import date, datetime
from decimal import Decimal

import pytest

from common.intervals import Quality
from common.readers import Direction, read_file


@pytest.fixture
def sample(shared):
    return lambda name, **options: read_file((shared / "samples" / name).read_bytes(), **options)


def days(found):
    (series,) = found.series
    return {day.day.isoformat(): day for day in series.days}


def rows(path, **options):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), **options))


def test_every_export_gives_its_total_and_first_stamp(shared, sample):
    expected = rows(shared / "samples/meter/expected.csv")
    assert len(expected) > 30
    for want in expected:
        found = sample(f"meter/{want['file']}")
        assert found.kwh == Decimal(want["kwh"]), want["file"]
        if want["first"]:
            assert found.first == datetime.fromisoformat(want["first"]), want["file"]


@pytest.mark.parametrize(
    ("name", "day", "count"),
    [
        ("linznetz-2022-03-27.csv", "2022-03-27", 92),
        ("linznetz-2022-10-30.csv", "2022-10-30", 100),
        ("NetzNOE.csv", "2023-03-26", 92),
        ("netzooe.xls", "2023-03-26", 92),
        ("KaerntenNetzV2.csv", "2024-03-31", 92),
        ("SalzburgNetz_issue77.csv", "2026-03-29", 92),
        ("SalzburgNetz3.csv", "2023-10-29", 100),
        ("stadtwerke_kufstein.xlsx", "2024-10-27", 25),
        ("tinetz_v2_Rohdaten_Oktober.csv", "2023-10-29", 100),
        ("wienernetze2.csv", "2023-10-29", 100),
    ],
)
def test_clock_change_days_are_complete(sample, name, day, count):
    found = days(sample(f"meter/{name}"))[day]
    assert (len(found.values), found.complete) == (count, True)


@pytest.mark.parametrize(
    ("name", "point", "direction"),
    [
        ("tinetz_v3_CSVExport_20231206_094016.csv", "AT0050000000000000000000000012345", None),
        ("wienernetze-econtrol.csv", "AT0010000000000000001000000000000", Direction.CONSUMPTION),
        ("wienernetze-einspeisung.csv", None, Direction.FEED_IN),
        ("EnergienetzeSteiermarkv2.csv", None, None),
        ("KaerntenNetz.csv", None, Direction.CONSUMPTION),
        ("netzooe-einspeisung.csv", None, None),
    ],
)
def test_metering_point_and_direction(sample, name, point, direction):
    (series,) = sample(f"meter/{name}").series
    assert (series.metering_point, series.direction) == (point, direction)


def test_a_community_member_has_only_the_days_that_are_allocated(shared, sample):
    written = [
        row["Restnetzbezug (kWh)"] for row in rows(shared / "samples/meter/NetzNOEv3-eeg.csv", delimiter=";")
    ]
    found = sample("meter/NetzNOEv3-eeg.csv")
    assert found.kwh == sum(Decimal(value.replace(",", ".")) for value in written if value)
    assert len(days(found)) == 4


def test_daily_values_beside_quarter_hours(sample):
    tinetz = days(sample("meter/tinetz_v2_Rohdaten_Oktober.csv"))
    assert sum(day.stated_total for day in tinetz.values()) == 194_859_000
    eww = days(sample("meter/eww-wels.xlsx"))
    assert (eww["2024-01-01"].stated_total, eww["2024-01-01"].values[0]) == (72_449_000, 1_683_000)
    assert len(eww["2024-03-31"].values) == 92
    assert eww["2024-05-13"].values == [6_691_000]


def test_graz_leaves_out_zeros_but_marks_them_valid(sample):
    march = days(sample("meter/stromnetz.graz.issue78-202603.csv"))
    assert [day for day, found in march.items() if not found.complete] == ["2026-03-29"]
    april = days(sample("meter/stromnetz.graz.issue78-202604.csv"))
    assert april["2026-03-31"].values == [None] * 95 + [1_688_000]
    assert "2023-04-13" not in days(sample("meter/stromnetz.graz.csv"))


def test_salzburg_qualities(sample):
    marks = b"".join(day.qualities for day in days(sample("meter/SalzburgNetz1.csv")).values())
    assert (marks.count(Quality.L2), marks.count(Quality.L3)) == (7, 15)


@pytest.mark.parametrize(
    ("name", "kwh"),
    [
        ("colibrie-4_DATEN_CRMSG", "86.002"),
        *[(f"eddie-cr-01p{version}-daily", "36.77") for version in (31, 40, 41)],
        *[(f"eddie-cr-01p{version}-quater-hourly", "0.719") for version in (31, 40, 41)],
    ],
)
def test_consumption_records(sample, name, kwh):
    found = sample(f"market-messages/{name}.xml")
    assert found.kwh == Decimal(kwh)
    assert all(day.complete for day in days(found).values())


def test_master_data(sample):
    found = sample("market-messages/eddie-01p32-masterdata.xml")
    assert (found.profile, found.smart_meter, found.annual_kwh) == ("H0", False, 2500)
    assert sample("market-messages/eddie-01p33-masterdata-without-metering-point-data.xml").profile is None


def test_the_price_sources_agree(sample):
    smard = sample("prices/smard-2025-01-to-2026-02.csv")
    assert (len(smard.by_day), smard.warnings) == (365 + 31 + 28, ())
    for name, count in [
        ("apg-2025.csv", 300),
        ("quarter-hours-2025-10-26.json", 1),
        ("awattar-2025-03-30.json", 1),
    ]:
        other = sample(f"prices/{name}").by_day
        assert len(other) == count
        assert all(abs(price - smard.by_day[day]) <= Decimal("0.01") for day, price in other.items())


def test_awattar(sample):
    assert sample("prices/awattar-2024-06-26.json").by_day == {date(2024, 6, 26): Decimal("52.69")}
    assert sample("prices/awattar-2025-10-26.json").by_day == {}


def test_temperatures(sample):
    means = sample("weather/geosphere-weissensee-2025.csv").by_station["19821"]
    assert (len(means), means[date(2025, 1, 1)]) == (365, Decimal("-0.3"))


def test_other_files_are_not_claimed(shared):
    others = [path for path in shared.glob("cases/*/*.csv") if path.name != "intervals.csv"]
    others += [*shared.glob("figures/*.csv"), *shared.glob("samples/bank/*.xml"), *shared.glob("sheets/*")]
    assert [path for path in others if read_file(path.read_bytes())] == []
