from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.invoicing.models import InvoiceFlag
from contracts.metering.models import IntervalDay, Meter, Reading, SupersededDay
from exchange.imports.job import Job
from exchange.imports.pipeline import import_content
from tests.exchange.imports.files import (
    TODAY,
    counts,
    days,
    dry_run,
    faults,
    load,
    point,
    readings,
    table,
    warnings,
)
from tests.factories import bill, make_contract

pytestmark = pytest.mark.django_db

YEAR = readings("Z1,2025-01-01,1000,start,5", "Z1,2025-12-31,4500,annual,5")
UNNAMED = table("start,kwh", "2025-01-01,8.5", "2025-01-02,9.25")


def test_a_changed_reading_is_a_correction_that_flags_the_invoice_and_stands():
    make_contract("avia-strom")
    assert counts(load(YEAR)) == (2, 0, 0)
    bill("2026-01-05")
    assert counts(load(YEAR)) == (0, 0, 2)
    load(readings("Z1,2026-02-01,4800,interim,"))
    assert not InvoiceFlag.objects.exists()

    assert counts(load(readings("Z1,2025-12-31,4400,annual,"))) == (0, 1, 0)
    assert InvoiceFlag.objects.count() == 1
    assert "Row 3: Z1: this was corrected" in warnings(load(YEAR))
    reading = Reading.objects.get(reason="annual")
    assert [version.value for version in reading.history.all()] == [4400, 4500]


def test_a_deleted_reading_does_not_come_back():
    make_contract()
    load(YEAR)
    Reading.objects.get(reason="annual").delete()
    load(YEAR)
    assert Reading.objects.count() == 1
    assert counts(load(YEAR, restore=True)) == (1, 0, 1)


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (["Z1,2026-01-31,100000,interim,"], "“value”: This meter has 5 digits."),
        (["Z1,2026-01-31,5000,interim,6"], "“digits”: This meter has 5 digits."),
        (["Z1,2026-01-31,-1,interim,"], "“value”: “-1” is less than 0."),
        (["Z1,2026-01-31,5000,interim,", "Z1,2026-01-31,5001,interim,"], "Row 2 gives the same entry"),
        (["Z1,2026-01-31,5000,removal,", "Z2,2026-01-31,0,install,"], "on the day after the removal of Z1"),
        (["Z1,2025-06-30,3000,removal,"], "Meter Z1 was removed on 2025-06-30."),
    ],
)
def test_faults_of_readings(rows, fault):
    make_contract()
    load(YEAR)
    [found] = faults(readings(*rows))
    assert fault in found
    assert (Reading.objects.count(), Meter.objects.count()) == (2, 1)


def test_a_meter_exchange_is_clean_only_with_both_readings():
    make_contract()
    load(YEAR)
    install = "Z2,2026-02-01,0,install,"
    assert "Z1 needs a removal reading" in warnings(dry_run(readings(install)))
    assert warnings(load(readings(install, "Z1,2026-01-31,5000,removal,"))) == ""


@pytest.mark.parametrize("file", [YEAR, days("2025-01-01,8.5", "2025-01-02,9")])
def test_only_a_dry_run_needs_no_known_metering_point(file):
    assert dry_run(file).added == 2
    assert f"{point()} is unknown" in faults(file)[0]


def test_a_file_without_a_metering_point_is_given_one():
    make_contract(smart=True)
    assert "does not say which metering point" in faults(UNNAMED)[0]
    assert load(UNNAMED, metering_point=point().lower()).kwh == Decimal("17.75")
    assert IntervalDay.objects.count() == 2


def test_one_metering_point_cannot_stand_for_several():
    make_contract(smart=True)
    file = days("2025-01-01,1") + f"\n{point(2)},2025-01-01,2".encode()
    assert "several metering points" in faults(file, metering_point=point())[0]


def test_the_direction_must_fit(shared):
    make_contract(smart=True)
    make_contract("avia-pv", smart=True)
    file = (shared / "samples/meter/wienernetze-einspeisung.csv").read_bytes()
    assert "are feed-in, but" in faults(file, metering_point=point(1))[0]
    assert load(file, metering_point=point(2)).added
    assert "are consumption, but" in faults(UNNAMED, metering_point=point(2), direction="consumption")[0]


@settings(max_examples=15)
@given(st.lists(st.integers(1, 4), min_size=1, max_size=6))
def test_the_value_in_force_is_the_last_that_was_new(values):
    make_contract(smart=True)
    n = IntervalDay.objects.count() + 1
    for value in values:
        import_content("days.csv", days(f"2025-01-01,{value}", n=n), Job(on=TODAY))
    versions = list(dict.fromkeys(values))
    of_point = {"metering_point__number": point(n)}
    assert IntervalDay.objects.get(**of_point).kwh == versions[-1]
    assert [row.kwh for row in SupersededDay.objects.filter(**of_point).order_by("pk")] == versions[:-1]


def test_an_old_file_still_brings_the_days_that_were_not_corrected():
    make_contract(smart=True)
    load(days("2025-01-01,8.5"))
    load(days("2025-01-01,9.5"))
    old = days("2025-01-01,8.5", "2025-01-02,7")
    assert counts(load(old)) == (1, 0, 1)
    assert counts(load(old, restore=True)) == (0, 1, 1)


def master_data(day, profile, device, kwh=4200):
    return f"""<MasterData><ProcessDirectory><ProcessDate>{day}</ProcessDate>
        <MeteringPoint>{point()}</MeteringPoint><MeteringPointData><DeviceType>{device}</DeviceType>
        <EnergyDirection>CONSUMPTION</EnergyDirection><ForecastConsumption>{kwh}</ForecastConsumption>
        <LoadProfileType>{profile}</LoadProfileType></MeteringPointData></ProcessDirectory></MasterData>""".encode()


def test_master_data_update_the_metering_point_but_not_its_past():
    over = make_contract(end="2025-03-31")
    site = over.metering_point
    assert counts(load(master_data("2025-07-01", "G0", "IME"))) == (0, 1, 0)
    assert counts(load(master_data("2025-07-01", "G0", "IME"))) == (0, 0, 1)
    assert counts(load(master_data("2025-05-01", "L0", "NONSMART", 1))) == (0, 1, 0)
    site.refresh_from_db()
    over.refresh_from_db()
    assert (site.smart_since, site.forecast_kwh) == (date(2025, 7, 1), 4200)
    assert [site.on(date(2025, month, 1)).profile for month in (4, 5, 7)] == ["H0", "L0", "G0"]
    assert over.profile == "H0"


def test_a_monthly_contract_keeps_its_smart_meter():
    site = make_contract(smart=True, billing="monthly").metering_point
    assert "is billed monthly" in warnings(load(master_data("2025-07-01", "H0", "DSZ")))
    site.refresh_from_db()
    assert site.smart_meter
