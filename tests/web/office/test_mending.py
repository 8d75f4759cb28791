"""The history takes back each step on a contract, and the customer is told."""

import pytest

from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.promises import promised_on
from contracts.metering.models import Reading
from contracts.tariffs.models import BonusPackage, Tariff
from tests.factories import add_reading, day, make_contract

pytestmark = pytest.mark.usefixtures("today")


@pytest.fixture
def contract(db):
    contract = make_contract("avia-strom", grid="separate", smart=True)
    add_reading(contract, "2025-01-01", 1000, "start")
    return contract


def state(contract):
    contract = Contract.including_void.get(pk=contract.pk)
    point = contract.metering_point
    sets = (contract.changes, contract.social, contract.residents, contract.levy_reliefs, point.changes)
    return (
        Contract.including_void.values().get(pk=contract.pk),
        (point.profile, point.smart_meter, contract.customer.address),
        [list(rows.values()) for rows in sets],
        list(Reading.objects.values_list("day", "value")),
    )


def leads(contract):
    return [letter.data.get("lead") for letter in contract.documents.order_by("pk")]


def test_steps_are_taken_back_one_after_the_other(clerk, contract, time_machine):
    billing, states = clerk("Billing"), []
    for slug, entries in (
        ("values", {"grid": "calculated", "profile": "HE"}),
        ("undo-terms", {}),
        ("social", {}),
        ("social", {"last_day": "2025-12-31"}),
        ("cost-information", {"wanted": "on"}),
        ("notice", {"last_day": "2025-09-30"}),
        (
            "move-out",
            {"day": "2025-06-09", "value": "2000", "street": "Weg 2", "postcode": "8010", "city": "Graz"},
        ),
        ("undo-end", {}),
    ):
        states.append(state(contract))
        time_machine.shift(1)
        billing.step(f"contracts_contract_{slug}", contract, **entries)
        assert state(contract) != states[-1], slug
    while states:
        billing.take_back(contract)
        assert state(contract) == states.pop()
    ends = ["30. September 2025", "9. Juni 2025", "weiter", "9. Juni 2025", "30. September 2025", "weiter"]
    assert all(end in lead for end, lead in zip(ends, leads(contract), strict=True))
    assert contract.social.model.history.filter(history_type="-").exists()


def test_a_step_whose_values_were_changed_again_is_not_taken_back(clerk, contract):
    service = clerk("Customer service")
    service.step("contracts_contract_residents", contract, count="5")
    contract.residents.update(count=6)
    assert "changed since" in service.take_back(contract)
    assert contract.residents.get().count == 6


def test_a_withdrawal_and_an_objection_are_taken_back(clerk):
    service = clerk("Customer service")
    contract = make_contract("avia-strom", grid="separate", start="2025-06-20", end="2026-12-31")
    before = state(contract)
    assert "The contract is void" in service.step("contracts_contract_withdraw", contract)
    service.take_back(contract)
    assert state(contract) == before
    version = Tariff.objects.get(code="avia-strom").versions.first()
    notice = PriceNotice.objects.create(
        contract=contract, version=version, sent=day("2025-06-09"), effective=day("2025-08-01")
    )
    service.step("contracts_pricenotice_object", notice)
    service.take_back(notice)
    assert (state(contract), PriceNotice.objects.get().objected) == (before, None)
    service.step("contracts_pricenotice_object", notice)
    assert contract.documents.filter(kind="price_objection").count() == 2


def test_a_mended_promise_returns_to_just_those_who_had_it(clerk, time_machine):
    billing = clerk("Billing")
    one, other = (make_contract(bonus="free_days", grid="separate") for _ in range(2))
    promised = [(promised_on(c, c.start), c.package_promise_id) for c in (one, other)]
    billing.step("contracts_contract_mend-promise", one, free_days="30", for_all="on")
    time_machine.shift(1)
    BonusPackage.objects.filter(code="free_days").update(free_days=20)
    billing.step("contracts_contract_mend-package", one, for_all="on")
    for _ in range(2):
        assert "mended: 2" in billing.take_back(one)
    assert [
        (promised_on(c, c.start), c.package_promise_id) for c in Contract.objects.order_by("pk")
    ] == promised


def test_the_mending_steps_show_both_contracts_and_have_a_way_back(clerk, contract):
    billing = clerk("Billing")
    Contract.objects.update(end=day("2025-02-28"), end_reason="move")  # with no trace of why
    new = make_contract("avia-strom", start="2025-03-01", point=contract.metering_point, grid="separate")
    before = state(new), state(contract)
    for slug, entries, shown in (
        (
            "start",
            {"start": "2025-04-01", "value": "1900", "former_follows": "on"},
            "28 Feb 2025 31 Mar 2025",
        ),
        ("made-in-error", {"former_follows": "on"}, "Contract V000001 of Muster 1"),
        ("customer", {"name": "Erika Richtig"}, "The new contract of Erika Richtig"),
        ("take-over-figures", {"opening_balance": "12"}, "Balance 0.00 € 12.00 €"),
        (
            "metering-point",
            {"point": f"AT003100{7:025}", "street": "Weg 7", "postcode": "4020", "city": "Linz"}
            | {"grid_area": contract.metering_point.grid_area_id, "profile": "H0"},
            "Weg 7, 4020 Linz",
        ),
    ):
        assert shown in billing.preview(f"contracts_contract_{slug}", new, **entries)
        billing.confirm()
        billing.take_back(new)
        assert (state(new), state(contract)) == before, slug
