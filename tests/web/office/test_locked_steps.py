"""The staff's steps reach the operations, which lock the contract and hold the rules."""

import pytest

from billing.invoicing.instalments import current_plan
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import PriceVersion, Tariff
from exchange.price_notices import price_changes
from tests.factories import add_reading, bill, day, make_contract, year_of_supply
from tests.locks import locked_before_writing

pytestmark = pytest.mark.usefixtures("today")


@pytest.mark.parametrize(
    ("slug", "entries"),
    [
        ("move-out", {"day": "2025-06-09"}),
        ("terms", {"direct_debit": ""}),
        ("undo-terms", {}),
        ("reading", {"value": "2000"}),
        ("estimate", {}),
    ],
)
def test_a_step_locks_its_contract_before_it_writes(clerk, slug, entries):
    service, contract = clerk("Customer service"), make_contract("avia-strom", grid="separate")
    add_reading(contract, "2025-01-01", 1000, "start")
    contract.changes.create(valid_from=day("2025-09-01"), e_communication=False)
    service.preview(f"contracts_contract_{slug}", contract, **entries)
    confirmation = service.entries | {"previewed": service.response.context["previewed"]}
    with locked_before_writing() as locked:
        assert service.post(service.step_url, confirmation).status_code == 302
    assert locked == {contract.pk}


def test_announcing_prices_locks_the_contracts_that_it_tells(db):
    contract = make_contract("avia-strom", start="2024-12-01")
    Tariff.objects.update(guarantee_months=0)
    version = PriceVersion.objects.filter(tariff__code="avia-strom").last()
    version.pk, version.valid_from, version.energy_price = None, day("2025-08-01"), 10
    version.save()
    assert price_changes.can_be_announced(version)
    announcement = price_changes.decide_to_announce(version, on=day("2025-06-10"), reason="Purchase costs")
    with locked_before_writing() as locked:
        price_changes.write_batch(announcement.pk, on=day("2025-06-10"))
    assert (locked, contract.price_notices.count()) == ({contract.pk}, 1)
    assert not price_changes.can_be_announced(version)


def test_staff_change_a_bound_tariff_only_by_saying_so(clerk):
    service = clerk("Customer service")
    Tariff.objects.filter(code="avia-strom").update(binding_months=12)
    contract, other = make_contract("avia-strom", binding=True), Tariff.objects.get(code="avia-naturstrom")
    refused = service.step("contracts_contract_terms", contract, tariff=other.pk)
    assert "bound to its tariff until 31 Dec 2025" in refused
    service.step("contracts_contract_terms", contract, tariff=other.pk, override_binding="on")
    assert terms_on(contract, day("2025-07-01")).tariff_id == other.pk


def test_a_confirmation_lapses_when_the_effect_has_changed(clerk):
    service, contract = clerk("Customer service"), make_contract("avia-strom", grid="separate")
    service.preview("contracts_contract_free-days", contract, days="10")
    contract.annual_kwh = 7000
    contract.save()
    assert "changed since the preview" in service.confirm()
    assert not contract.grants.exists()


def test_a_rise_of_the_instalment_is_refused_once(clerk, today):
    today("2026-01-05")
    service, contract = clerk("Customer service"), year_of_supply(kwh=7000, grid="separate")
    address = f"/admin/contracts/contract/{contract.pk}/"
    bill("2025-12-01")
    before = current_plan(contract).amount
    assert "Keep the old instalment" not in service.read(f"{address}change/")
    bill("2026-01-05")
    risen = current_plan(contract).amount
    shown = service.preview("contracts_contract_refuse-rise", contract)
    assert f"Monthly instalment {risen:.2f} € {before:.2f} €" in shown
    assert current_plan(contract).amount == risen > before
    assert f"is now {before:.2f} €" in service.confirm()
    assert (current_plan(contract).amount, current_plan(contract).reason) == (before, "refused")
    assert f"{address}refuse-rise/" not in service.get(f"{address}change/").text
