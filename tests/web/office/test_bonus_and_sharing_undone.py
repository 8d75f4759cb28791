"""Slips with bonuses, sharing, looks and legal texts, taken back as a clerk would."""

import re
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from bonuses import wash
from bonuses.models import BonusEntry, Purchase, Waiver, WashCard
from bonuses.operations import keep_accounts
from contracts.agreements.terms import terms_on
from contracts.retailer.brands import current_brand
from contracts.retailer.legal_texts import current_text
from contracts.retailer.models import Brand, LegalText
from contracts.tariffs.models import Tariff
from tests.bonuses.helpers import add_card, balance, buy
from tests.contracts.sharing.members import consumer, group_of
from tests.factories import day, make_contract

pytestmark = pytest.mark.usefixtures("today")


def take_back_the_last_step(client):
    link = re.search(r'href="([^"]*\?taking_back=\d+)"', client.get("/admin/").text)[1]
    assert client.post(link).status_code == 302


def test_a_purchase_is_doubted_and_taken_back(clerk):
    service, contract = clerk("Customer service"), make_contract(bonus="fuel_days")
    entries = {"card": add_card(contract).number, "goods": "fuel"}
    assert "4,550 l is far more" in service.preview("bonuses_purchase_enter", quantity="4550", **entries)
    assert not Purchase.objects.exists()
    assert "earns 75.00" in service.confirm(is_meant="yes")  # 2,500 l at 3 ct
    service.take_back(contract)
    assert "earns 1.50" in service.step("bonuses_purchase_enter", quantity="50", **entries)
    assert "stored already" in service.preview("bonuses_purchase_enter", quantity="50", **entries)
    right = Purchase.objects.get(cancelled=False)
    service.step("bonuses_purchase_cancel", right)
    assert balance(contract) == 0
    service.take_back(right)
    assert balance(contract) == Decimal("1.50")


def test_an_import_and_a_card_on_the_wrong_contract_are_taken_back(clerk):
    service, wrong, right = clerk("Customer service"), *(make_contract(bonus="fuel_days") for _ in range(2))
    card = add_card(wrong, "7001")

    def upload(*litres):
        rows = "".join(f"2025-03-01,fuel,{each},7001\n" for each in litres)
        file = SimpleUploadedFile("list.csv", f"date,goods,quantity,card\n{rows}".encode())
        service.step("bonuses_purchase_import", file=file)

    upload(40, 600)
    take_back_the_last_step(service)
    assert balance(wrong) == 0
    upload(40, 60)
    assert balance(wrong) == 3
    assert "will be cancelled: 2" in service.preview("bonuses_fuelcard_void", card)
    service.confirm()
    add_card(right, "7001")
    upload(40, 60)
    assert (balance(wrong), balance(right), wrong.fuel_cards.count()) == (0, 3, 0)


def test_each_step_of_a_wash_card_and_a_waiver_is_taken_back(clerk):
    service = clerk("Customer service")
    contract = make_contract(bonus="wash_fuel", end="2025-03-14")  # 292 of 365 days are not supplied
    wash.welcome(contract, on=contract.signed)
    buy(add_card(contract), "2025-02-01", 100)
    card = WashCard.objects.get()
    service.step("bonuses_washcard_returned", card, day="2025-01-10")
    service.step("bonuses_washcard_sent", card, day="2025-01-15", number="111")
    service.step("bonuses_washcard_number", card, number="222")
    keep_accounts(on=day("2025-06-10"))
    kept = 70 * Decimal("0.2") + 3  # the fuel discount is not reclaimed
    assert balance(contract) == kept
    for _ in range(2):
        service.step("contracts_contract_waive-reclaim", contract, reason="Kulanz")
        assert balance(contract) == 73
        service.take_back(contract)
        assert balance(contract) == kept
    assert Waiver.objects.get().changes.count() == 3

    service.take_back(card)
    assert WashCard.objects.get().number == "111"
    service.post(service.ways_back(card)[-1])
    assert WashCard.objects.get().status == "to_send"
    assert balance(contract, kind=BonusEntry.Kind.LAPSE) == -56
    service.take_back(card)
    assert WashCard.objects.get().status == "form_sent"


def test_sharing_steps_are_taken_back_days_later_and_only_in_order(clerk, today):
    service, taker = clerk("Customer service"), consumer()
    first, second = group_of(taker, name="Alt"), group_of(name="Neu")
    tariff = terms_on(taker, day("2025-06-11")).tariff_id
    fallback = Tariff.objects.get(code="avia-strom")
    Tariff.objects.filter(pk=fallback.pk).update(supplier=taker.supplier)
    Tariff.objects.filter(pk=tariff).update(fallback=fallback, needs_quarter_hours=True)

    def state():
        taker.refresh_from_db()
        rows = taker.memberships.order_by("pk").values_list(
            "group", "rank", "limit_kwh", "first_day", "last_day"
        )
        return list(rows), taker.quarter_hour_consent, terms_on(taker, day("2025-07-01")).tariff_id

    states = [state()]
    service.step("sharing_group_join", second, contract=taker.number, limit_kwh="0.5")
    states.append(state())
    today("2025-06-12")
    service.step("sharing_membership_rank", taker.memberships.get(group=second), rank=1)
    states.append(state())
    today("2025-06-14")
    service.step("sharing_membership_no_consent", contract=taker.number)
    assert state()[1:] == (False, fallback.pk)
    today("2025-06-20")
    assert "has changed since" in service.post(service.ways_back(taker)[-1]).text
    for before in reversed(states):
        service.take_back(taker)
        assert state() == before
    assert [group for group, *_rest in state()[0]] == [first.pk]


def test_a_look_and_a_legal_text_go_back_to_the_version_before(clerk):
    billing, name = clerk("Billing"), current_brand().name
    billing.step("retailer_brand_edit", name="Tippfehler")
    billing.take_back(Brand.objects.latest("pk"))
    assert current_brand().name == name
    for text in ("Richtig", "Falsch"):
        billing.step("retailer_legaltext_edit", text=text)
    billing.take_back(LegalText.objects.get(text="Falsch"))
    assert current_text("imprint").text == "Richtig"
