"""An order rests on the texts, prices and terms that the applicant saw."""

from datetime import timedelta

import pytest
from django.template.loader import render_to_string
from django.utils import timezone, translation

from bonuses.models import Benefit
from common.messages import RefusedError
from contracts.agreements.operations import bound_until
from contracts.agreements.promises import promised_on
from contracts.retailer.legal_texts import publish
from contracts.tariffs.models import BonusPackage, PriceVersion, Supplier, Tariff
from exchange.correspondence.models import Letter, Mail
from tests.factories import day
from tests.web.storefront.visitors import POINT, apply, fill_in, in_days, order, send, slug_of
from web.storefront import accepting, commitments, confirmation, operations, queries
from web.storefront.models import Application

pytestmark = pytest.mark.usefixtures("shop_db")

BOUND = {
    "meter": {"smart_meter": "yes", "start": "2027-02-01", "has_pv": "on"},
    "tariff": {"tariff": "energieag-fairteiler"},
    "options": {"binding": "on", "quarter_hours": True},
}


def accept(application, *, after=0, **decision):
    decision = accepting.Decision(**{"start": application.start, **decision})
    return accepting.accept(application, decision, by=None, now=timezone.now() + timedelta(after))


@pytest.fixture
def confirmation_of(monkeypatch):
    """As HTML, which is quicker than the PDF."""
    monkeypatch.setattr(
        confirmation, "render_pdf", lambda name, context, *_, **__: render_to_string(name, context)
    )
    return lambda contract: confirmation.render(contract.documents.get(kind=confirmation.KIND))


def test_the_texts_are_shown_and_consent_and_confirmation_keep_their_versions(client, confirmation_of):
    shown = {kind: publish(kind, text=f"Erste Worte: {kind}") for kind in ("summary", "terms", "privacy")}
    page = fill_in(client, until="notices")
    assert "Erste Worte: summary" in page.text
    assert all(text.get_absolute_url() in page.text for text in shown.values())
    assert "Muster-Widerrufsformular" in client.get("/tariffs/hoffelner-natur-floater/withdrawal/").text
    assert "jederzeit widerrufen" in client.get("/sign-up/options/").text

    application = apply()
    publish("terms", text="Zweite Worte")
    consent, text = application.consents.get(kind="terms"), confirmation_of(accept(application))
    assert {kind: getattr(consent, kind) for kind in shown} == shown
    assert all(each.url in text for each in shown.values())
    assert ("Erste Worte: terms" in text, "Zweite Worte" in text) == (True, False)


@pytest.mark.parametrize(
    ("change", "asked"),
    [
        (lambda: publish("terms", text="Neue Worte"), "terms"),
        (lambda: PriceVersion.objects.update(base_price=9), "terms"),
        (lambda: Tariff.objects.update(setup_fee=9), "terms"),
        (lambda: Benefit.objects.update(max_cars=1), "terms"),
        (lambda: Supplier.objects.update(street="Neugasse 1"), "mandate"),
    ],
)
def test_what_changes_before_the_order_is_asked_for_again(client, change, asked):
    summary = fill_in(client)
    change()
    page = order(client, summary)
    assert "geändert" in page.context["form"].errors[asked][0]
    assert not Application.objects.exists()
    if asked == "terms":
        assert slug_of(send(client, page, {"price_risk": True, "terms": True})) == "summary"


def test_binding_and_guarantee_stand_at_the_button_and_in_the_confirmation(client, confirmation_of):
    summary = fill_in(client, **BOUND).text
    assert "bis 31. Jänner 2028" in summary
    application = apply(**BOUND)
    Tariff.objects.update(binding_months=0, setup_fee=99, free_days=0)

    contract = accept(application, start=day("2027-03-01"))

    promise, text = promised_on(contract, contract.start), confirmation_of(contract)
    assert (bound_until(contract), promise.free_days, str(promise.setup_fee)) == (
        day("2028-02-29"),
        30,
        "16.5800",
    )
    assert ("bis 29. Februar 2028" in text, "19,90" in text) == (True, True)
    for shown in (summary, text):
        assert "gilt nur bis 31. Dezember 2026" in shown
        assert "Mindestlaufzeit" not in shown
        assert "Was Ihre PV-Anlage einspeist" in shown


def test_a_guarantee_that_ends_inside_the_binding_says_so():
    tariff = Tariff(binding_months=12, guarantee_months=6)
    with translation.override("en"):
        told = commitments.sentences(tariff, binding=True, start=day("2027-02-01"), follows_formula=False)
    assert "until 31 July 2027. The guarantee ends before your binding does." in told[1]


def test_package_and_mandate_are_those_that_were_shown(client, confirmation_of):
    assert "zurückfordern" in fill_in(client).text
    application = apply()
    BonusPackage.objects.update(free_days=3)
    contract = accept(application)
    mandate, consent = contract.changes.get().mandate, application.consents.get(kind="mandate")
    assert contract.package_promise.free_days == 0
    assert "zurückfordern" in confirmation_of(contract)
    assert (mandate.wording, mandate.given_at, mandate.notice_days) == (consent.wording, consent.given_at, 7)


def test_prices_that_were_rewritten_meanwhile_are_not_signed():
    application = apply(tariff={"tariff": "avia-strom"})
    PriceVersion.objects.update(base_price=9)
    with pytest.raises(RefusedError, match="prices have changed"):
        accept(application)


def test_a_clerk_adds_the_metering_point_and_one_mail_welcomes(clerk):
    meter = {"metering_point": "", "meter_number": "4711", "phone": "0660 1234567"}
    application = apply(meter=meter, options={"e_communication": ""}, package={"package": "free_days"})
    with pytest.raises(RefusedError, match="metering point first"):
        accept(application)
    url = f"/admin/storefront/application/{application.pk}/metering-point/"
    assert "4711" in clerk.get(url).text
    clerk.post(url, {"number": POINT})
    contract = accept(application)
    assert (contract.metering_point.number, contract.customer.phone) == (POINT, "0660 1234567")
    mail = Mail.objects.get(contract=contract)
    assert all(part in mail.body for part in ("per Post", "/invitation/", contract.number))
    assert Letter.objects.get().document.kind == confirmation.KIND


def test_an_answer_is_due_in_five_working_days_and_a_switch_gets_its_time():
    application = apply(confirmed=False, meter={"start": in_days(21)})
    operations.confirm(application, now=timezone.now())  # on Wednesday the 16th
    assert application.answer_by == day("2026-12-23")
    assert [queries.applications_due(on=day(f"2026-12-{n}")).count() for n in (22, 23, 28)] == [0, 1, 1]
    assert accepting.proposed_start(application, on=in_days(5)) == in_days(26)


def test_an_application_and_a_confirmation_from_before_offers_were_kept(confirmation_of):
    application = apply(tariff={"tariff": "avia-strom"})
    Application.objects.update(offer={}, promise=None, package_promise=None)
    contract = accept(application)
    document = contract.documents.get()
    for name in ("commitments", "is_switch", "feed_in", "legal_texts"):
        del document.data[name]
    document.save()
    assert all(part in confirmation_of(contract) for part in ("7,89", "die Lieferung beginnt am"))
