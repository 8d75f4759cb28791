"""What a clerk types, misses and looks up on an ordinary day."""

from decimal import Decimal

import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group

from billing.invoicing.models import Hold, Invoice
from common.framework.forms import NumberField
from contracts.metering.models import Reading
from contracts.users.models import User
from tests.factories import add_reading, bill, make_contract
from web.office.admin_actions.preview import side_by_side
from web.office.search import search

pytestmark = pytest.mark.usefixtures("today")


@pytest.fixture
def contract(db):
    contract = make_contract("avia-strom", grid="separate")
    add_reading(contract, "2025-01-01", 1000, "start")
    return contract


def history_of(contract):
    return f"/admin/contracts/contract/{contract.pk}/history/"


def test_the_history_says_who_took_a_step_and_leaves_previews_out(clerk, contract):
    billing = clerk("Billing")
    billing.preview("contracts_contract_goodwill", contract, amount="20", text="Sorry")
    assert not LogEntry.objects.exists()
    billing.confirm()
    billing.step("contracts_contract_free-days", contract, days="10")
    for url in [history_of(contract), f"/admin/contracts/customer/{contract.customer_id}/history/"]:
        page = clerk("Read-only").read(url)
        assert f"{billing.user} Contract {contract.number} Goodwill credit: 20.00 € was credited" in page
        assert "Reading 1 Jan 2025 created" in page


def test_a_partner_sees_no_money_in_the_history(clerk):
    contract = make_contract("hoffelner-classic-floater", grid="separate")
    clerk("Billing").step("contracts_contract_goodwill", contract, amount="20", text="Sorry")
    assert LogEntry.objects.exists()
    assert "20.00" not in clerk("Sales partner").read(history_of(contract))


@pytest.mark.parametrize(("value", "warned"), [("999", True), ("1000", False), ("2500", False)])
def test_a_reading_below_the_last_is_pointed_out(clerk, contract, value, warned):
    shown = clerk("Customer service").preview("contracts_contract_reading", contract, value=value)
    assert ("less than the reading of 1 Jan 2025, 1,000" in shown) == warned


def test_one_meter_is_not_replaced_by_two(clerk, contract):
    service = clerk("Customer service")
    service.step("contracts_contract_exchange", contract, last_value="2500", new_number="N1")
    shown = service.step("contracts_contract_exchange", contract, last_value="2500", new_number="N2")
    assert "Meter N1 was installed on 10 Jun 2025" in shown
    assert contract.metering_point.meters.count() == 2


def test_a_release_shows_its_invoice_first(clerk, contract, today):
    today("2026-01-10")
    add_reading(contract, "2025-12-31", 31000, "annual")
    bill("2026-01-10")
    url = f"/admin/billing/hold/{Hold.objects.get().pk}/release/"
    assert "31 Dec 2025: 30,000 kWh" in clerk("Billing").read(url)
    assert Hold.objects.exists()
    assert not Invoice.objects.exists()
    Reading.objects.get(reason="annual").delete()
    assert "30,000 kWh," not in clerk("Billing").read(url)


@pytest.mark.parametrize("typed", ["20,-", "20.-", "20,–", "€ 20", "20,00 €"])
def test_euros_as_people_write_them(typed):
    assert NumberField(decimal_places=2).clean(typed) == Decimal(20)


@pytest.mark.parametrize("typed", ["mueller", "hauptstrasse 5", "Hauptstr. 5", "k42", "K 042"])
def test_search_takes_other_spellings_and_short_numbers(clerk, contract, typed):
    customer = contract.customer
    customer.name, customer.street, customer.number = "Muster Müller", "Hauptstraße 5", "K000042"
    customer.save()
    assert search(typed, clerk("Customer service").user).customers == [customer]


def test_a_figure_that_vanishes_keeps_its_place():
    rows = side_by_side({"year": "1", "balance": "2"}, {"end": "3", "balance": "2"})
    assert rows[-1] == ("balance", "2", "2")
    assert ("year", "1", "–") in rows


def test_a_new_login_with_a_role_can_enter_the_back_office(clerk):
    role, password = Group.objects.get(name="Accounting"), "a long enough phrase"
    entries = {"email": "new@example.org", "password1": password, "password2": password, "groups": role.pk}
    clerk("Administrator").post("/admin/users/user/add/", entries)
    assert User.objects.get(email="new@example.org", groups=role).is_staff
