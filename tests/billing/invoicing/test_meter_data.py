"""Readings and values that contradict each other, and the holds that they cause."""

from decimal import Decimal

import pytest

from billing.invoicing.corrections import open_flags
from billing.invoicing.models import Hold, Invoice
from common.intervals import QUARTER_HOUR, DayValues, from_kwh
from contracts.agreements.operations import take_back_end
from contracts.metering.intervals import store_days
from contracts.metering.models import IntervalDay
from contracts.metering.readings import record_reading
from tests.exchange.imports import files
from tests.factories import add_days, add_reading, bill, day, make_contract, year_of_supply

pytestmark = pytest.mark.django_db


def monthly():
    return make_contract("avia-strom", grid="separate", smart=True, billing="monthly")


def billed_kwh():
    return [str(kwh) for kwh in Invoice.objects.order_by("first_day").values_list("kwh", flat=True)]


def test_entering_the_wrong_reading_again_with_the_right_value_clears_the_hold():
    contract = year_of_supply(grid="separate")
    add_reading(contract, "2025-12-31", 4400, "interim", origin="customer")
    bill("2026-01-05")
    assert Hold.objects.get().reason == "implausible_consumption"
    mended = {"day": day("2025-12-31"), "value": Decimal(4500), "reason": "interim", "origin": "customer"}
    record_reading(contract.metering_point, **mended)
    bill("2026-01-06")
    assert (billed_kwh(), Hold.objects.count()) == (["3500.000"], 0)


@pytest.mark.parametrize("stored_by_an_earlier_release", [False, True])
def test_one_negative_quarter_hour_holds_the_bill(stored_by_an_earlier_release):
    contract = monthly()
    add_days(contract, "2025-01-01", "2025-01-30", "10")
    values = [from_kwh(Decimal("0.1"))] * 95 + [from_kwh(Decimal("-0.001"))]
    store_days({contract.metering_point_id: [DayValues(day("2025-01-31"), QUARTER_HOUR, values)]})
    if stored_by_an_earlier_release:
        IntervalDay.objects.update(has_negative=None)
    bill("2025-02-01")
    assert Hold.objects.get().reason == "implausible_consumption"
    assert "2025-01-31" in str(Hold.objects.get().detail)


@pytest.mark.parametrize("runs", [["2025-04-01"], ["2025-02-01", "2025-03-01", "2025-04-01"]])
@pytest.mark.parametrize(("january", "march"), [("1", "31.000"), ("1.0004", "31.001")])
def test_the_values_of_a_month_billed_from_readings_stay_out_of_the_running_total(runs, january, march):
    contract = monthly()
    add_days(contract, "2025-01-01", "2025-01-01", january)
    add_days(contract, "2025-01-02", "2025-01-31", "1")
    add_days(contract, "2025-02-01", "2025-02-01", "1.0003")  # and no other day of February
    add_reading(contract, "2025-01-31", 31, "interim")
    add_reading(contract, "2025-02-28", 59, "interim")
    add_days(contract, "2025-03-01", "2025-03-01", "1.0003")
    add_days(contract, "2025-03-02", "2025-03-31", "1")
    for on in runs:
        bill(on)
    assert billed_kwh() == ["31.000", "28.000", march]


def test_a_run_with_an_earlier_date_leaves_a_hold_alone():
    contract = monthly()
    add_days(contract, "2025-01-01", "2025-01-30", "10")
    bill("2025-02-03")
    bill("2025-01-15")
    assert Hold.objects.get().since == day("2025-02-03")
    add_days(contract, "2025-01-31", "2025-01-31", "10")
    bill("2025-02-01")
    assert not Hold.objects.exists()


def test_a_hold_goes_when_its_period_is_no_longer_due():
    contract = make_contract("avia-strom", grid="separate", end="2025-03-31")
    bill("2025-04-02")
    assert Hold.objects.exists()
    take_back_end(contract)
    bill("2025-04-02")
    assert not Hold.objects.exists()


@pytest.mark.parametrize(("value", "flags"), [(4400, 1), (4500, 0)])
def test_a_file_with_a_second_reading_flags_the_invoice_that_rests_on_the_first(value, flags):
    year_of_supply(grid="separate")
    bill("2026-01-05")
    files.load(files.readings(f"Z1,2025-12-31,{value},interim,"))
    assert open_flags().count() == flags
