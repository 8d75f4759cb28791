from decimal import Decimal

import pytest

from billing.invoicing.models import Invoice
from common.messages import RefusedError
from contracts.metering.readings import exchange_meter, meter_on, record_reading
from tests.factories import add_days, add_reading, bill, day, make_contract

pytestmark = pytest.mark.django_db


def exchange(point, number="Z2", **options):
    values = {"last_value": Decimal(2000), "first_value": Decimal(5)}
    return exchange_meter(point, removed_on=day("2025-06-30"), new_number=number, **values, **options)


def test_after_an_exchange_for_a_smart_meter_its_values_take_over():
    contract = make_contract("avia-strom")
    add_reading(contract, "2025-01-01", 500, "start")
    exchange(contract.metering_point, smart=True)
    add_days(contract, "2025-07-01", "2025-12-31", "10")
    bill("2026-01-01")
    assert Invoice.objects.get().kwh == 1500 + 1840


def test_a_reading_goes_to_the_meter_of_its_day_and_must_fit_it():
    contract = make_contract()
    point = contract.metering_point
    add_reading(contract, "2025-01-01", 500, "start")
    with pytest.raises(RefusedError, match="is installed"):
        exchange(point, "Z1")
    exchange(point, digits=5)
    assert [meter_on(point, day(on)).number for on in ("2025-06-30", "2025-07-01")] == ["Z1", "Z2"]
    with pytest.raises(RefusedError, match="cannot show"):
        record_reading(
            point, day=day("2025-08-01"), value=Decimal(100_000), reason="interim", origin="customer"
        )
