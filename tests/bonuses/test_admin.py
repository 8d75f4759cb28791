from decimal import Decimal

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from bonuses import wash
from bonuses.models import Benefit, BonusAccount, FuelCard, Purchase, WashCard
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from tests.bonuses.helpers import GAS, add_card, balance, buy
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db

MODELS = [Benefit, BonusAccount, FuelCard, Purchase, WashCard]


def url(model, name, *args):
    return reverse(f"admin:bonuses_{model._meta.model_name}_{name}", args=args)


def log_in(client, *, partner=None, only=""):
    user = User.objects.create_user("clerk@example.org", is_staff=True)
    user.user_permissions.set(
        Permission.objects.filter(content_type__app_label="bonuses", codename__startswith=only)
    )
    if partner:
        SalesPartner.objects.get(code=partner).logins.add(user)
    client.force_login(user)
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"


def washing_contract():
    contract = make_contract(bonus="wash_fuel", name="Muster Waschanlage", end="2025-06-30")
    wash.welcome(contract, on=contract.signed)
    buy(add_card(contract), "2025-02-01", 100)
    return contract


def card_form(contract, **fields):
    address = {name: getattr(contract.customer, name) for name in ("street", "postcode", "city")}
    return {
        "contract": contract.number,
        "number": "70 99",
        "plate": "l-9",
        "valid_from": "2025-01-01",
        **address,
        **fields,
    }


@pytest.mark.parametrize("model", MODELS)
def test_pages_open_and_lists_take_a_fixed_number_of_queries(client, model):
    log_in(client)
    counts = []
    for _ in range(2):
        washing_contract()
        with CaptureQueriesContext(connection) as queries:
            assert client.get(url(model, "changelist"), {"q": "Muster"}).status_code == 200
        counts.append(len(queries))
    assert counts[1] <= counts[0]
    for page in ("change", "history"):
        assert client.get(url(model, page, model.objects.first().pk)).status_code == 200


@pytest.mark.parametrize("model", MODELS)
def test_a_partner_sees_nothing_of_another(client, model):
    washing_contract()
    row = model.objects.first()
    log_in(client, partner="eigl")
    assert row not in client.get(url(model, "changelist")).context["cl"].result_list
    for page in ("change", "history"):
        assert client.get(url(model, page, row.pk)).status_code in (302, 404)


def test_a_partner_can_neither_name_nor_export_anothers_customer(client):
    other = washing_contract()
    buy(add_card(make_contract(GAS, name="Muster Gas")), "2025-02-01", 100)
    log_in(client, partner="eigl")
    assert "no contract with this number" in client.post(url(FuelCard, "add"), card_form(other)).text
    purchase = {"card": other.fuel_cards.get().number, "day": "2025-02-02", "goods": "fuel", "quantity": "1"}
    assert "not registered" in client.post(url(Purchase, "enter"), purchase).text
    assert (
        client.get(url(BonusAccount, "bonus-statement", other.bonus_accounts.first().pk)).status_code == 404
    )
    days = {"first": "2025-01-01", "last": "2025-12-31", "file_format": "csv"}
    exported = client.post(url(BonusAccount, "export"), days).text
    assert "Muster Gas" in exported
    assert "Waschanlage" not in exported
    packages = client.get(url(Benefit, "add")).context["adminform"].form.fields["package"].queryset
    assert [package.code for package in packages] == ["avia_card"]


def test_a_reader_changes_nothing(client):
    contract = washing_contract()
    log_in(client, only="view_")
    account = contract.bonus_accounts.first()
    for page in (
        url(Purchase, "enter"),
        url(Purchase, "cancel", contract.purchases.get().pk),
        url(WashCard, "returned", contract.wash_card.pk),
        url(BonusAccount, "waive-reclaim", account.pk),
        url(BonusAccount, "export"),
    ):
        assert client.post(page).status_code == 403
    response = client.post(url(BonusAccount, "bonus-statement", account.pk), {"year": 1, "send": "on"})
    assert response["Content-Type"] == "application/pdf"
    assert not contract.documents.filter(kind="bonus_statement").exists()


def test_cards_are_checked_beside_their_fields(client):
    contract = washing_contract()
    log_in(client)
    refused = client.post(url(FuelCard, "add"), card_form(contract, street="Anderswo 1", plate=""))
    assert set(refused.context["adminform"].form.errors) == {"street", "plate"}
    client.post(url(FuelCard, "add"), card_form(contract))
    card = contract.fuel_cards.get(number="7099", plate="L9")
    client.post(url(FuelCard, "change", card.pk), card_form(contract, valid_until="2025-03-31"))
    assert contract.fuel_cards.get(pk=card.pk).valid_until == day("2025-03-31")


def test_a_clerk_enters_imports_and_cancels_purchases(client):
    contract = make_contract(bonus="heating")
    log_in(client)
    typed = {"contract": contract.number, "day": "2025-02-02", "goods": "oil", "quantity": "3,000"}
    assert "earns 54.00" in client.post(url(Purchase, "enter"), typed, follow=True).text

    def upload(text):
        return client.post(
            url(Purchase, "import"), {"file": SimpleUploadedFile("a.csv", text.encode())}, follow=True
        ).text

    header = "Datum;Vertrag;Ware;Menge\n"
    assert "no list of purchases" in upload("a;b\n1;2\n")
    assert "Row 3" in upload(header + "1.3.2025;V0;Pellets;1\n" * 2)
    assert "New: 1." in upload(f"{header}1.3.2025;{contract.number};Pellets;1000\n")
    client.post(url(Purchase, "cancel", contract.purchases.get(goods="oil").pk))
    assert balance(contract) == 9


def test_a_clerk_takes_a_wash_card_to_its_dispatch_and_waives_the_reclaim(client):
    contract = washing_contract()
    log_in(client)
    client.post(url(WashCard, "returned", contract.wash_card.pk), {"day": "2025-01-07"})
    assert "overdue" in client.get(url(WashCard, "changelist"), {"status": "to_send"}).text
    client.post(url(WashCard, "sent", contract.wash_card.pk), {"day": "2025-01-09", "number": "W1"})
    assert balance(contract, kind="reclaim") == Decimal("-35.29")
    client.post(
        url(BonusAccount, "waive-reclaim", contract.bonus_accounts.first().pk), {"reason": "Goodwill"}
    )
    assert balance(contract) == 73
    assert contract.bonus_waiver.by.email == "clerk@example.org"
