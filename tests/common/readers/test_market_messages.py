from datetime import date
from decimal import Decimal

import pytest

from common.readers import Direction, read_file, xml
from common.tables import BadFileError, limits
from tests.common.readers.exports import AUTUMN, POINT, SPRING, SUMMER, intervals

DAY = "<DTF>2025-07-01T00:00:00+02:00</DTF><DTT>2025-07-02T00:00:00+02:00</DTT>"


def document(root, body, mode="PROD"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="urn:example" xmlns:ct="urn:common">'
        f'<MarketParticipantDirectory DocumentMode="{mode}"/><ProcessDirectory>'
        f"<ct:MeteringPoint>{POINT}</ct:MeteringPoint>\n{body}</ProcessDirectory></{root}>"
    ).encode()


def energy(positions, length="D", code="1-1:1.9.0 P.01", unit="KWH"):
    return (
        f'<Energy><MeteringIntervall>{length}</MeteringIntervall><EnergyData MeterCode="{code}" UOM="{unit}">'
        + "".join(f"<EP>{position}</EP>" for position in positions)
        + "</EnergyData></Energy>"
    )


def record(body, mode="PROD"):
    return read_file(document("ConsumptionRecord", body, mode))


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (SUMMER, 24), (AUTUMN, 25)])
@pytest.mark.parametrize(("length", "minutes"), [("QH", 15), ("H", 60)])
@pytest.mark.parametrize("with_end", [True, False], ids=["01.41", "01.30"])
def test_intervals_in_order(day, hours, length, minutes, with_end):
    positions = [
        f"<DTF>{start.isoformat()}</DTF>" + f"<DTT>{end.isoformat()}</DTT>" * with_end + f"<BQ>0.{n:06}</BQ>"
        for n, (start, end) in enumerate(intervals(day, minutes))
    ]
    (series,) = record(energy(positions, length)).series
    assert (series.metering_point, series.direction) == (POINT, Direction.CONSUMPTION)
    assert series.days[0].values == list(range(hours * 60 // minutes))


def test_only_the_remainder_is_billed():
    codes = {"1-1:1.9.0 G.01": 10, "1-1:2.9.0 G.03": 4, "1-1:1.9.0 P.01": 6, "1-1:2.9.0 P.01T": 1}
    found = record("".join(energy([f"{DAY}<BQ>{kwh}</BQ>"], code=code) for code, kwh in codes.items()))
    assert (found.kwh, found.two_way) == (6, False)
    assert "G.01" in str(found.warnings[0])


@pytest.mark.parametrize("level", [1, 2, 3])
def test_quality_is_kept(level):
    assert record(energy([f"{DAY}<MM>L{level}</MM><BQ>1.500</BQ>"])).series[0].days[0].quality == level


def test_megawatt_hours_and_simulation():
    found = record(energy([f"{DAY}<BQ>1.500</BQ>"], unit="MWH"), mode="SIMU")
    assert found.kwh == Decimal(1500)
    assert "SIMU" in str(found.warnings[0])


def test_a_gas_day_counts_for_the_day_on_which_it_begins():
    found = record(energy([DAY.replace("T00", "T06") + "<BQ>40</BQ>"], code="7-1:1.9.0 P.01"))
    assert found.series[0].days[0].day == SUMMER


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        (energy([f"{DAY}<BQ>1</BQ>"], code="1-1:1.9.0 G.01"), r"no values that a supplier bills \(P.01\)"),
        (energy([f"{DAY}<BQ>1</BQ>"], unit="M3"), "“M3” cannot be turned into kWh"),
        (energy([f"{DAY}<BQ>much</BQ>"]), "Row 3, column “BQ”: “much” is not a number"),
        (energy(["<BQ>1</BQ>"]), "no date and time"),
        (energy([DAY.replace("07-02", "08-01") + "<BQ>1</BQ>"], "V"), "not for a quarter hour"),
        (energy([f"{DAY}<BQ>1</BQ>", f"{DAY}<BQ>2</BQ>"]), "another value"),
        ("<Energy>", "damaged or cut off"),
    ],
    ids=range(7),
)
def test_refusals(body, fault):
    with pytest.raises(BadFileError, match=fault):
        record(body)


def test_master_data():
    facts = (
        "<ProcessDate>2025-07-09+02:00</ProcessDate><MeteringPointData><DeviceType>IME</DeviceType>"
        "<EnergyDirection>GENERATION</EnergyDirection><ForecastConsumption>4200</ForecastConsumption>"
        "<LoadProfileType>E1</LoadProfileType></MeteringPointData>"
    )
    found = read_file(document("MasterData", facts))
    assert (found.metering_point, found.day, found.profile) == (POINT, date(2025, 7, 9), "E1")
    assert (found.smart_meter, found.annual_kwh, found.direction) == (True, 4200, Direction.FEED_IN)
    with pytest.raises(BadFileError, match="ForecastConsumption"):
        read_file(document("MasterData", facts.replace("4200", "-1")))


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("UTF-8", "utf-16"), ("UTF-8", "cp1252"), ("ISO-8859-15", "iso-8859-15")],
)
def test_xml_in_any_encoding_is_matched_by_local_name(declared, encoding):
    content = (
        f'<?xml version="1.0" encoding="{declared}"?><!-- x --><n:a xmlns:n="urn:x"><n:b> 5 € </n:b></n:a>'
    )
    assert xml.root_name(content.encode(encoding)) == "a"
    assert xml.text(xml.parse(content.encode(encoding)), "b") == "5 €"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(encoding):
    content = '<!DOCTYPE MasterData [<!ENTITY e "text">]><MasterData>&e;</MasterData>'
    with pytest.raises(BadFileError, match="entities"):
        read_file(content.encode(encoding))


@pytest.mark.parametrize("depth", [limits.XML_DEPTH + 1, 5000])
def test_depth_is_limited(depth):
    assert xml.parse(b"<a>" * limits.XML_DEPTH + b"</a>" * limits.XML_DEPTH).tag == "a"
    with pytest.raises(BadFileError, match="levels deep"):
        xml.parse(b"<a>" * depth + b"</a>" * depth)
