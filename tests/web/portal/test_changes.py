import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.test import Client

from billing.invoicing.instalments import current_plan
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.terms import terms_on
from contracts.sharing.models import Group, Invitation
from contracts.tariffs.models import Tariff
from exchange.correspondence.models import Mail
from tests.contracts.sharing.members import consumer, producer
from tests.factories import bill, day, fictional_iban, flat_epex, make_contract, year_of_supply
from tests.web.portal.conftest import text_of
from tests.web.portal.households import PASSWORD, TODAY, announce_prices

APRIL, TOMORROW = day("2026-04-01"), TODAY + timedelta(1)


def confirmation():
    return Mail.objects.filter(key__startswith="portal:").latest("pk").body.replace("\xa0", " ")


def test_the_instalment_is_reviewed_and_changes_once_a_quarter(visit):
    visitor = visit(make_contract("avia-strom"))
    assert "ganze Euro" in visitor.post("instalment", amount="20,50")
    assert "entweder" in visitor.post("instalment", amount="20", kwh="3.000")
    assert "weniger als" in visitor.post("instalment", amount="20")
    assert current_plan(visitor.contract) is None
    visitor.confirm("instalment", amount="20")
    assert "20,00 €" in confirmation()
    assert "weit mehr" in visitor.post("instalment", amount="1100")
    visitor.confirm("instalment", amount="110")  # a correction, since 20 was never requested
    bill("2026-03-10")
    assert "01.04.2026" in visitor.confirm("instalment", amount="30")
    assert current_plan(visitor.contract).amount == 110


@pytest.mark.parametrize("typed", ["109,00 €", "€ 109", "109,-", "109,– Euro", "109 EUR"])
def test_an_amount_may_come_with_its_unit(visit, typed):
    visitor = visit(make_contract("avia-strom"))
    visitor.confirm("instalment", amount=typed)
    assert current_plan(visitor.contract).amount == 109


@pytest.mark.parametrize("typed", ["109 kWh", "€", "1€9"])
def test_another_unit_or_a_unit_alone_is_no_amount(visit, typed):
    assert "Zahl" in visit(make_contract("avia-strom")).confirm("instalment", amount=typed)


def test_no_instalment_is_suggested_after_the_last_one(visit):
    visitor = visit(make_contract("avia-strom", start="2026-01-01"))
    bill("2026-03-01")
    assert "Teilzahlungsbetrag ändern" in visitor.get("overview")
    visitor.confirm("notice", last_day="2026-03-31")
    assert "Teilzahlungsbetrag ändern" not in visitor.get("overview")


def test_a_rise_can_be_refused(visit, time_machine):
    visitor = visit(year_of_supply(kwh=5000))
    bill("2025-12-01")
    before = current_plan(visitor.contract).amount
    bill("2026-01-05")
    assert "Am 5. Jänner 2026 ist Ihr Teilzahlungsbetrag" in visitor.get("overview")
    time_machine.shift(timedelta(60))
    visitor = visit(visitor.contract)
    assert "gestiegen" not in visitor.get("overview")
    assert "Erhöhung ablehnen" in visitor.get("instalment")
    visitor.post("refuse_rise")
    assert current_plan(visitor.contract).amount == before
    assert f"{before:.0f},00 €" in confirmation()


def test_an_invoice_can_be_paid_in_parts(visit):
    visitor = visit(year_of_supply(direct_debit=False))
    bill("2026-03-01")
    assert "24.08.2026" in visitor.post("payment_plan", months=6)
    assert "Ihr laufender Ratenplan" in visitor.confirm("payment_plan", months=6) + visitor.get(
        "payment_plan"
    )
    assert visitor.contract.payment_plans.get().rates.count() == 6
    assert "6 Raten" in confirmation()


def test_bank_details_need_the_password_and_are_confirmed(visit):
    visitor, iban = visit(make_contract(e_communication=False)), fictional_iban(4711)
    entries = {"holder": "Muster", "iban": f" {iban[:4].lower()} {iban[4:]}", "direct_debit": "on"}
    assert "nicht Ihr Passwort" in visitor.confirm("bank", password="wrong", **entries)
    assert Mandate.objects.count() == 1
    visitor.post("bank", password=PASSWORD, **entries)
    assert Mandate.objects.get(pk=terms_on(visitor.contract, TODAY).mandate_id).iban == iban
    assert "4711" in confirmation()
    assert "SEPA" in confirmation()
    assert iban not in confirmation()


def test_an_account_outside_the_eea_needs_its_bic(visit):
    visitor, entries = visit(make_contract()), {"holder": "Muster", "iban": "CH9300762011623852957"}
    assert "BIC der Bank nötig" in visitor.post("bank", password=PASSWORD, **entries)
    visitor.post("bank", password=PASSWORD, bic="UBSWCHZH80A", **entries)
    assert Mandate.objects.get(ended=None).bic == "UBSWCHZH80A"


def test_guessing_the_password_there_is_throttled(visit):
    visitor = visit(make_contract())
    pages = [visitor.post("bank", password=f"wrong {n}") for n in range(6)]
    assert "Zu viele Versuche" in pages[-1]


def test_the_options_show_and_change_the_base_price(visit):
    visitor = visit(make_contract())
    assert re.findall(r"(\d,\d\d) €", visitor.get("options")) == ["4,20", "5,20", "5,20", "6,20"]
    visitor.post("options", direct_debit="on")
    assert "5,20 €" in confirmation()
    assert [terms_on(visitor.contract, on).e_communication for on in (TODAY - timedelta(1), TODAY)] == [
        True,
        False,
    ]


def test_monthly_billing_needs_a_smart_meter(visit):
    assert "Smart Meter" in visit(make_contract()).confirm("billing", billing="monthly")
    visitor = visit(make_contract(smart=True))
    visitor.confirm("billing", billing="monthly")
    assert [terms_on(visitor.contract, on).billing for on in (TODAY, APRIL)] == ["annual", "monthly"]
    assert "1. April 2026" in confirmation()


def test_a_floater_needs_express_consent_which_is_kept(visit):
    flat_epex()
    visitor, floater = visit(make_contract("avia-strom")), Tariff.objects.get(code="avia-strom-floater")
    assert "Erdgas" not in visitor.get("tariffs")
    assert "nicht offen" in visitor.post("tariff", "avia-erdgas-floater", consent="on")
    assert "ausdrückliche Zustimmung" in visitor.post("tariff", floater.code)
    assert visitor.contract.changes.count() == 1
    visitor.post("tariff", floater.code, consent="on")
    assert terms_on(visitor.contract, APRIL).tariff_id == floater.pk
    assert "stark steigen" in confirmation()
    assert (
        "März 2026 beträgt er 14,52 ct/kWh. Grundpreis 3,59 €" in confirmation()
    )  # (10 × 1.07 + 1.40) × 1.2
    assert f"/tariffs/{floater.code}/sheet.pdf" in confirmation()
    assert "stark steigen" in visitor.contract.customer.notes.get().text


def test_only_public_tariffs_are_offered(visit):
    Tariff.objects.exclude(code="avia-strom-floater").update(is_public=False)
    visitor = visit(make_contract("avia-strom"))
    assert visitor.get("tariffs").count("Produktblatt") == 1
    assert visitor.client.post(visitor.url("tariff", "avia-naturstrom")).status_code == 404


def test_the_monthly_cost_information_is_switched_on_and_off(visit):
    visitor, same = visit(make_contract(smart=True)), {"e_communication": "on", "direct_debit": "on"}
    visitor.post("options", cost_information="on", **same)
    assert Contract.objects.get().cost_information_since == TODAY
    assert "keine monatliche Kosteninformation" in visitor.post("options", **same)
    assert Contract.objects.get().cost_information_since is None


def test_a_group_is_priced_with_or_without_vat(visit):
    visitor = visit(producer())
    assert "Von 1,20 bis 33,00 ct mit USt." in visitor.get("create_group")
    assert "außerhalb" in visitor.post("create_group", name="Familie", price_ct="30", quoted="net")
    visitor.confirm("create_group", name="Familie", price_ct="30", quoted="gross")
    assert Group.objects.get().price_ct == 25
    assert Mail.objects.get().subject.startswith("Bestätigung: Ihre Gruppen")


def test_notice_keeps_its_period_and_the_binding_but_a_move_ends_it(visit):
    visitor = visit(consumer(start="2026-01-01", binding=True))
    assert "Ihre Bindung" in visitor.get("notice")
    assert "Bindung" not in visitor.get("move")
    assert "vor dem Ende Ihrer Bindung" in visitor.confirm("notice", last_day="2026-12-30")
    visitor.confirm("notice", last_day="2026-12-31")
    assert "31. Dezember 2026" in confirmation()
    assert "Kündigungsfrist" in visitor.confirm("move", last_day="2026-03-23")
    assert "braucht" in visitor.confirm("move", last_day="2026-03-24", street="Neuweg 1")
    visitor.confirm("move", last_day="2026-03-24", street="Neuweg 1", postcode="8010", city="Graz")
    contract = Contract.objects.get()
    assert (contract.end, contract.end_reason, contract.customer.city) == (day("2026-03-24"), "move", "Graz")


def test_withdrawal_within_14_days(visit):
    late = make_contract(start="2026-04-01", signed=TODAY - timedelta(15))
    assert "vorbei" in visit(late).post("withdraw")
    visitor = visit(make_contract(start="2026-04-01", signed=TODAY - timedelta(14)))
    assert re.search("bis 10. März 2026 .* Widerruf bestätigen", visitor.get("withdraw"))
    visitor.post("withdraw")
    assert list(Contract.objects.all()) == [late]
    assert "10. März 2026 um 12:00" in Mail.objects.get().body


def test_an_objection_ends_the_contract_with_the_old_prices(visit):
    visitor = visit(make_contract("avia-strom"))
    notice = announce_prices(visitor.contract, sent=TODAY, effective=day("2026-05-01"))
    assert re.search("bis 7. April 2026 widersprechen.*31. Juli 2026", visitor.get("object", notice.pk))
    assert "31. Juli 2026" in visitor.post("object", notice.pk)
    assert Contract.objects.get().end == day("2026-07-31")


def test_contact_details_stay_text(visit):
    visitor = visit(make_contract())
    entries = {"street": "<b>Weg</b> 1", "postcode": "8010", "city": "Graz", "language": "en"}
    saved = visitor.client.post(f"/portal/details/{visitor.contract.customer_id}/", entries, follow=True)
    assert "<b>Weg</b> 1" in text_of(saved)
    assert "<b>Weg</b> 1, 8010 Graz" in confirmation()


def test_a_new_address_counts_once_it_is_confirmed(visit, mailoutbox):
    visitor = visit(make_contract())
    customer, former = visitor.contract.customer, visitor.contract.customer.email
    visitor.client.post("/portal/details/email/", {"email": "Neu@example.org", "password": PASSWORD})
    link = re.search(r"/portal/\S+", mailoutbox[0].body)[0]
    assert Client().post(link).url.startswith("/portal/login/")
    visitor.client.post(link)
    customer.refresh_from_db()
    assert customer.email == customer.user.email == "neu@example.org"
    assert Mail.objects.get().to == former
    assert "gilt nicht mehr" in text_of(visitor.client.get(link))


def test_a_groups_life(visit):
    founder, member = producer(name="Geheime Gründerin"), consumer()
    visit(founder).confirm("create_group", name="Familie", price_ct="9,5")
    group = Group.objects.get()
    visit(founder).post("invite", group.pk, email="gast@example.org")
    link = re.search(r"/portal/\S+", Mail.objects.get(to="gast@example.org").body)[0]
    visitor, code = visit(member), Invitation.objects.get().code
    assert code in visitor.client.get(link, follow=True).text
    assert "11,40 ct/kWh" in visitor.post("join", code=code.lower())
    page = visitor.confirm("join", code=code)
    assert "1 / 1" in page
    assert "Gründerin" not in page
    visitor.confirm("create_group", name="Verein", price_ct="8")
    club = Group.objects.get(name="Verein")
    assert "eigenen Rang" in visitor.post("ranks", **{str(group.pk): 1, str(club.pk): 1})
    visitor.post("ranks", **{str(group.pk): 2, str(club.pk): 1})
    visitor.post("limit", group.pk, limit_kwh="0,25")
    assert member.memberships.on(TOMORROW).values_list("rank", "limit_kwh").get(group=group) == (
        2,
        Decimal("0.25"),
    )
    visitor.post("leave", group.pk)
    assert [membership.group for membership in member.memberships.on(TOMORROW)] == [club]


def test_days_that_wait_for_values_do_not_show_as_nothing_shared(visit, time_machine):
    visitor = visit(consumer())
    visitor.confirm("create_group", name="Familie", price_ct="9,5 ct/kWh")
    time_machine.shift(timedelta(5))
    page = visitor.get("groups")
    assert "Noch nicht bekannt" in page
    assert "0,0 kWh" not in page


def test_consent_to_quarter_hours_is_given_and_withdrawn(visit):
    visitor = visit(make_contract(smart=True, quarter_hour_consent=False))
    visitor.post("consent", give="")
    assert Contract.objects.get().quarter_hour_consent
    visitor.post("consent")
    assert not Contract.objects.get().quarter_hour_consent
