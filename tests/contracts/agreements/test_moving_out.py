from decimal import Decimal

import pytest

from common.messages import RefusedError
from contracts.agreements import meter_entries
from contracts.agreements.models import Contract, Customer
from contracts.agreements.moving_out import Address, move_out
from contracts.metering.models import Reading
from tests.factories import add_reading, day, make_contract
from tests.locks import locked_before_writing

ON = day("2025-06-10")
GRAZ = Address("Probegasse 2", "8010", "Graz")


@pytest.fixture
def contract(db):
    contract = make_contract("avia-strom")
    add_reading(contract, "2025-01-01", 1000, "start")
    return contract


def test_a_customer_keeps_two_weeks_of_notice(contract):
    with pytest.raises(RefusedError, match="2025-06-24 at the earliest"):
        move_out(contract, last_day=day("2025-06-23"), on=ON, new_address=GRAZ)
    with locked_before_writing() as locked:
        move_out(contract, last_day=day("2025-06-24"), on=ON, new_address=GRAZ)
    stored = Contract.objects.get()
    assert locked == {contract.pk}
    assert (stored.end, stored.end_reason, stored.customer.city) == (day("2025-06-24"), "move", "Graz")


def test_staff_may_enter_a_past_move_with_its_reading(contract):
    with locked_before_writing() as locked:
        move_out(contract, last_day=day("2025-05-31"), on=ON, register=Decimal(2500), waive_notice=True)
    reading = Reading.objects.get(reason="end")
    assert (locked, reading.day, reading.value) == ({contract.pk}, day("2025-05-31"), 2500)


def test_a_reading_of_a_day_to_come_stores_nothing_of_the_move(contract):
    with pytest.raises(RefusedError, match="still to come"):
        move_out(contract, last_day=day("2025-06-30"), on=ON, register=Decimal(2500), new_address=GRAZ)
    assert (Contract.objects.get().end, Customer.objects.get().city) == (None, "Musterstadt")


def test_an_exchange_is_locked_and_not_slipped_in_before_a_later_one(contract):
    values = {"last_value": Decimal(2000), "first_value": Decimal(0), "on": ON}
    with locked_before_writing() as locked:
        meter_entries.enter_exchange(contract, removed_on=day("2025-03-31"), new_number="Z2", **values)
    assert locked == {contract.pk}
    with pytest.raises(RefusedError, match="Z2 was installed on 2025-04-01"):
        meter_entries.enter_exchange(contract, removed_on=day("2025-02-28"), new_number="Z3", **values)
