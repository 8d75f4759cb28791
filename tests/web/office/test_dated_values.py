"""A clerk changes a value from a day on, mends one, and takes a change back."""

import pytest
from django.urls import reverse

from billing.payments.mandates import change_account
from contracts.agreements.operations import change_terms
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import terms_on
from tests.factories import bill, day, fictional_iban, make_contract, year_of_supply
from tests.scenarios.test_dated_values import flagged, producer

MAY, JULY = day("2025-05-01"), day("2025-07-01")


@pytest.fixture
def billing_clerk(clerk, today):
    return clerk("Billing")


def step(clerk, slug, contract, **entries):
    return clerk.step(f"contracts_contract_{slug}", contract, **entries)


def test_changing_from_a_day_and_mending_are_two_steps(billing_clerk):
    contract = make_contract("avia-strom")
    step(
        billing_clerk, "values", contract, day="2025-07-01", grid="separate", profile="G0", smart_meter="yes"
    )
    step(billing_clerk, "mend-values", contract, grid="passed", profile="L0")
    contract.refresh_from_db()
    found = [(terms_on(contract, on).grid, contract.site_on(on).profile) for on in (MAY, JULY)]
    assert found == [("passed", "L0"), ("separate", "G0")]
    page = billing_clerk.read(reverse("admin:contracts_contract_change", args=[contract.pk]))
    assert "Grid fees: billed by the operator Load profile: G0 Smart meter: yes" in page
    assert "Free days: 60" in page
    assert "Nothing was changed" in step(billing_clerk, "values", contract)


def test_a_change_to_the_metering_point_needs_a_day_of_the_contract(billing_clerk):
    contract = make_contract("avia-strom")
    assert "does not run on" in step(billing_clerk, "values", contract, day="2020-07-01", profile="G0")
    assert not contract.metering_point.changes.exists()


def test_a_link_needs_a_supply_contract(billing_clerk):
    contract, supply = producer("avia-pv"), make_contract("avia-strom")
    assert "only to an electricity supply" in step(
        billing_clerk, "values", contract, supply_contract=contract.number
    )
    step(billing_clerk, "values", contract, supply_contract=supply.number)
    assert [terms_on(contract, on).supply_contract_id for on in (MAY, JULY)] == [None, supply.pk]


def test_taking_back_a_change_keeps_the_bank_account_of_the_same_day(billing_clerk):
    contract = make_contract("avia-strom")
    mandate = change_account(contract, iban=fictional_iban(9), holder="Muster", on=MAY)
    change_terms(contract, valid_from=MAY, e_communication=False)
    assert "taken back" in step(billing_clerk, "undo-terms", contract)
    assert (terms_on(contract, MAY).e_communication, terms_on(contract, MAY).mandate_id) == (True, mandate.pk)


def test_mending_a_promise_changes_only_what_the_clerk_touched(billing_clerk):
    contract = year_of_supply()
    bill("2026-01-05")
    assert "Nothing was changed" in step(billing_clerk, "mend-promise", contract)
    step(billing_clerk, "mend-promise", contract, free_days="400")
    assert list(billing_clerk.response.context["form"].errors) == ["free_days"]
    step(billing_clerk, "mend-promise", contract, free_days="30")
    promise = promised_on(contract, MAY)
    assert (promise.free_days, promise.guarantee_months, flagged()) == (30, 12, ["2025-01-01"])
