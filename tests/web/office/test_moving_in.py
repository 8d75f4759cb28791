import pytest
from django.urls import reverse

from billing.invoicing.models import Invoice
from contracts.agreements.lookalikes import lookalikes
from contracts.agreements.models import Contract, Customer
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import GridArea, Tariff
from exchange.correspondence.models import Mail
from tests.factories import add_reading, add_series, bill, fictional_iban, make_contract
from tests.web.office.conftest import as_filled_in, words

pytestmark = pytest.mark.usefixtures("today")

PLACE = {"street": "Probeweg 7", "postcode": "4020", "city": "Linz"}


@pytest.fixture
def service(clerk):
    return clerk("Customer service")


@pytest.fixture
def former(db):
    contract = make_contract("avia-strom", grid="separate")
    add_reading(contract, "2025-01-01", 1000, "start")
    return contract


def second_page(clerk, tariff, point, customer=""):
    first = {"tariff": Tariff.objects.get(code=tariff).pk, "point": point, "customer": customer}
    page = clerk.post(reverse("admin:contracts_contract_move-in"), first, follow=True)
    clerk.step_url, clerk.entries = page.redirect_chain[-1][0], as_filled_in(page.context["form"])
    return page


def send(clerk, **entries):
    clerk.entries |= entries
    clerk.response = clerk.post(clerk.step_url, clerk.entries)
    return words(clerk.response)


def asked_for(page):
    return {field.name for field in page.context["form"].visible_fields()}


def test_one_tenant_follows_another_on_one_reading(service, former):
    page = second_page(service, "avia-naturstrom", " ".join(former.metering_point.number.lower()))
    assert "In kWh. Meter Z1 last showed 1,000 kWh" in words(page)
    assert not asked_for(page) & {"street", "factor", "feed_in_ct", "bonus_package", "binding", "billing"}
    tenant = {"name": "Erika Nachher", "email": "erika@example.org", "iban": fictional_iban(77).lower()}
    shown = send(service, **tenant, annual_kwh="2,400", start="2025-06-01", value="250")
    assert "roll-over, exchange or typo?" in shown
    assert "is addressed to Musterweg 1, 4020 Musterstadt, which the customer leaves" in shown
    away = {"forwarding_street": "Probegasse 2", "forwarding_postcode": "8010", "forwarding_city": "Graz"}
    shown = send(service, value="2500", **away)
    assert "The new contract of Erika Nachher" in shown
    assert "Contract V000001 of Muster 1" in shown
    assert "which the customer leaves" not in shown
    assert (Customer.objects.count(), Mail.objects.count()) == (1, 0)
    assert "V000002 is created" in service.confirm()

    new = Contract.objects.get(number="V000002")
    assert (new.annual_kwh, new.customer.street) == (2400, "Musterweg 1")
    assert terms_on(new, new.start).direct_debit
    confirmation = new.documents.get(kind="contract_confirmation")
    assert confirmation.data["last_day_to_withdraw"] == "2025-06-24"
    assert "/invitation/" in Mail.objects.get(to="erika@example.org").body
    assert former.documents.get().data["recipient"]["city"] == "Graz"
    bill("2025-06-10")
    final = Invoice.objects.get()
    assert (final.contract, final.occasion, final.kwh) == (former, "final", 1500)
    assert final.snapshot["recipient"]["city"] == "Graz"

    service.take_back(new)
    former.refresh_from_db()
    assert (former.end, former.parties.count(), Invoice.objects.standing().count()) == (None, 0, 0)


def test_gas_and_feed_in_get_their_own_fields_and_defaults(service, former):
    add_series("temperature:Linz", {"2025-01-01": "1"})
    page = second_page(service, "avia-erdgas-floater", f"AT900000{1:025}")
    assert (service.entries["profile"], service.entries["weather_station"]) == ("HE", "Linz")
    assert not asked_for(page) & {"smart_meter", "feed_in_vat", "supply_contract", "forwarding_street"}
    shown = send(service, name="Gas", annual_kwh="9000", weather_station="")
    assert "A new metering point needs this" in shown
    assert "A heating profile needs this" in shown

    page = second_page(service, "avia-pv", f"AT003100{2:025}", former.customer.number)
    assert not asked_for(page) & {"name", "grid", "feed_in_ct", "weather_station"}
    send(service, **PLACE, annual_kwh="4000")
    service.confirm()
    plant = former.feed_in_contracts.get()
    assert (plant.profile, plant.grid, plant.metering_point.grid_area.code) == ("E1", "separate", "linz")
    assert plant.documents.filter(kind="contract_confirmation").exists()


def test_a_tariff_must_be_offered_at_the_new_metering_point(service):
    second_page(service, "hoffelner-natur-floater", f"AT001000{1:025}")
    assert service.entries["grid_area"] == str(GridArea.objects.get(code="wien").pk)
    assert "not offered in Wien" in send(service, **PLACE, name="Muster", annual_kwh="2000")
    assert not Customer.objects.exists()


def test_a_customer_who_exists_already_is_offered(service, former):
    second_page(service, "avia-strom", f"AT003100{2:025}")
    shown = send(service, **PLACE, name="Someone", email="MUSTER1@example.org", annual_kwh="2000")
    assert "This may be Muster 1 (K000001)" in shown
    assert "is created" not in service.confirm()
    assert "This may be" not in send(service, known=former.customer_id)
    service.confirm()
    assert Customer.objects.get().contracts.count() == 2


def test_a_like_name_counts_only_at_a_like_address(db):
    customer = Customer.objects.create(
        number="K1", name="Jörg Mustermann", **PLACE | {"street": "Hauptstraße 7"}
    )
    found = {
        (name, street): lookalikes(name=name, email="", street=street, postcode="4020")
        for name in ("Musterman, Joerg", "Erika Beispiel")
        for street in ("Hauptstr. 7", "Probeweg 7")
    }
    assert {key: alike for key, alike in found.items() if alike} == {
        ("Musterman, Joerg", "Hauptstr. 7"): [customer]
    }
