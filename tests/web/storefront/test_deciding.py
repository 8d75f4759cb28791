from datetime import timedelta
from decimal import Decimal

import pytest
from django.contrib.auth.models import Permission
from django.utils import timezone

from billing.invoicing.models import InstalmentPlan
from billing.invoicing.runs import complete, plan_run
from common.messages import RefusedError
from contracts.agreements.models import Contract, Customer
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from exchange.correspondence.models import Mail
from tests.factories import fictional_iban, make_contract
from tests.pdfs import text_of
from tests.web.storefront.visitors import POINT, apply, in_days, known_prices
from web.storefront import accepting, operations, queries, tasks
from web.storefront.models import Application, Consent

pytestmark = pytest.mark.usefixtures("shop_db")

AT_ONCE = {"meter": {"start": in_days(0), "moving_in": "yes"}, "notices": {"early_supply": True}}


def later(days):
    return timezone.now() + timedelta(days)


def accept(application, *, after=0, **decision):
    decision = accepting.Decision(**{"start": application.start, **decision})
    return accepting.accept(application, decision, by=None, now=later(after))


def occupy(**options):
    contract = make_contract(**options)
    MeteringPoint.objects.filter(pk=contract.metering_point_id).update(number=POINT)
    return contract


def step_url(application, slug):
    return f"/admin/storefront/application/{application.pk}/{slug}/"


def test_staff_preview_and_accept_once(clerk):
    known_prices()
    application = apply()
    url = step_url(application, "accept")
    assert list(queries.applications_waiting()) == [application]
    entries = {
        "start": application.start,
        "grid": "calculated",
        "grid_area": application.grid_area_id,
        "profile": "H0",
    }
    preview = clerk.post(url, entries)
    assert "456,75" in preview.text  # 3,500 kWh x 13.05 ct
    assert "Teilzahlungsbetrag" in preview.text
    assert not Customer.objects.exists()

    for _ in range(2):
        page = clerk.post(url, entries | {"previewed": preview.context["previewed"]}, follow=True)

    contract = Contract.objects.get()
    terms = contract.changes.get()
    assert contract.number in page.text
    assert (contract.signed, contract.start, contract.annual_kwh) == (in_days(0), in_days(30), 3500)
    assert (terms.tariff.code, terms.mandate.iban) == ("hoffelner-natur-floater", fictional_iban(7))
    assert (contract.application.decided_by.email, contract.application.consents.count()) == (
        "clerk@example.org",
        3,
    )
    assert set(contract.documents.values_list("kind", flat=True)) == {
        "contract_confirmation",
        "wash_card_form",
    }
    assert Mail.objects.filter(to="maxi@example.org", body__contains="/portal/").count() == 1
    assert not queries.applications_waiting()


def test_a_clerk_with_a_stale_page_signs_nothing_more():
    application = apply()
    stale = Application.objects.get()
    accept(application)
    with pytest.raises(RefusedError):
        accept(stale)
    with pytest.raises(RefusedError):
        operations.decline(stale, reason="Nein", by=None, now=later(0))


def test_the_previewed_instalment_is_the_one_that_is_requested():
    application = apply(tariff={"tariff": "avia-strom"}, **AT_ONCE)
    preview = accepting.preview(application, accepting.Decision(start=application.start), on=in_days(0))
    accept(application)
    complete(plan_run(on=in_days(0)))
    assert InstalmentPlan.objects.get().amount == preview.costs.instalment


def test_the_confirmation_has_terms_consents_and_the_withdrawal_form():
    application = apply(address={"name": "Maxi <b>Muster</b>"})
    contract = accept(application)
    text = text_of(stored_pdf(Document.objects.get(kind="contract_confirmation")))
    wanted = (
        "Maxi <b>Muster</b>",
        contract.number,
        "× 1,07",
        "ausdrücklich zu",
        "Widerrufsformular",
        "M000001",
    )
    assert [part for part in wanted if part not in text] == []
    assert fictional_iban(7) not in text.replace(" ", "").replace(contract.supplier.iban, "")


def test_options_reach_the_contract():
    options = {
        "binding": "on",
        "kombi": "on",
        "quarter_hours": True,
        "billing": "monthly",
        "e_communication": "",
    }
    postal = {"postal_street": "Postweg 1", "postal_postcode": "8010", "postal_city": "Graz"}
    tariff = {"tariff": "energieag-fairteiler"}
    contract = accept(apply(address=postal, meter={"smart_meter": "yes"}, tariff=tariff, options=options))
    terms = contract.changes.get()
    assert (contract.binding, contract.quarter_hour_consent, terms.kombi) == (True, True, True)
    assert (terms.billing, terms.e_communication) == ("monthly", False)
    assert (contract.customer.city, contract.metering_point.city) == ("Graz", "Linz")


def test_an_unconfirmed_application_cannot_be_accepted():
    with pytest.raises(RefusedError):
        accept(apply(confirmed=False))


def test_a_late_acceptance_keeps_supply_out_of_the_withdrawal_period():
    application = apply(meter={"start": in_days(15), "moving_in": "yes"})
    with pytest.raises(RefusedError, match="has not asked"):
        accept(application, after=2, start=in_days(19))
    # Accepted on 18 December, the 14 days end on New Year's Day, and so on Monday the 4th.
    assert accept(application, after=2, start=in_days(20)).start == in_days(20)


def test_nobody_is_signed_at_prices_that_they_did_not_order():
    application = apply(tariff={"tariff": "avia-strom"})
    application.tariff.versions.create(valid_from=in_days(1), rule="fixed", energy_price=20)
    preview = accepting.preview(application, accepting.Decision(start=application.start), on=in_days(1))
    assert dict(preview.costs.parts)["Energie"] == Decimal("230.13")  # 3,500 x 7.89 / 1.2
    assert accept(application, after=1).changes.get().prices_of == application.prices_from


@pytest.mark.parametrize("reason", ["move", "customer"])
def test_an_occupied_metering_point_is_for_staff_to_resolve(clerk, reason):
    tenant, application = occupy(), apply()
    assert tenant.number in clerk.get(step_url(application, "accept")).text
    with pytest.raises(RefusedError, match=tenant.number):
        accept(application)
    assert Customer.objects.count() == 1

    contract = accept(application, handover=reason)

    tenant.refresh_from_db()
    assert (tenant.end, tenant.end_reason) == (in_days(29), reason)
    assert contract.metering_point == tenant.metering_point


def test_a_contract_that_begins_later_is_not_ended():
    occupy(start=in_days(40).isoformat())
    with pytest.raises(RefusedError, match="takes this metering point"):
        accept(apply(), handover="move")


def test_a_customer_with_the_same_address_can_get_a_second_contract(clerk):
    customer = make_contract(name="Maxi Muster").customer
    application = apply(address={"email": customer.email.upper()})
    assert clerk.get(step_url(application, "accept")).context["form"]["customer"].initial == customer
    assert accept(application, customer=customer).customer == Customer.objects.get()


def test_declining_tells_the_reason(client, clerk):
    application = apply()
    clerk.post(step_url(application, "decline"), {"reason": "Zählpunkt & Adresse passen nicht."})
    assert "Zählpunkt & Adresse" in Mail.objects.latest("pk").body
    assert "Zählpunkt &amp; Adresse" in client.get(application.link).text


def test_a_partner_sees_only_its_applications_and_a_reader_decides_none(client):
    own, other = apply(), apply(tariff={"tariff": "avia-strom"})
    user = User.objects.create_user("partner@example.org", "x", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_application"))
    SalesPartner.objects.get(code="hoffelner").logins.add(user)
    client.force_login(user)
    text = client.get("/admin/storefront/application/").text
    assert (own.reference in text, other.reference in text) == (True, False)
    assert client.get(step_url(own, "accept")).status_code == 403


def test_withdrawing_before_acceptance(client):
    application = apply()
    assert "kein Vertrag" in client.post(application.link + "withdraw/", follow=True).text
    with pytest.raises(RefusedError):
        accept(application)


def test_withdrawing_before_supply_voids_the_contract(client):
    application = apply()
    accept(application)
    for _ in range(2):
        client.post(application.link + "withdraw/")
    assert Contract.including_void.get().void
    assert Mail.objects.filter(subject__contains="Widerruf").count() == 1


def test_withdrawing_ends_supply_until_the_fourteenth_day():
    application = apply(**AT_ONCE)
    accept(application)
    with pytest.raises(RefusedError):
        operations.withdraw(application, now=later(15))
    operations.withdraw(application, now=later(14))
    assert Contract.objects.values_list("end", "end_reason").get() == (in_days(14), "withdrawal")
    assert "Endabrechnung" in Mail.objects.latest("pk").body


def test_stale_applications_are_deleted_with_their_consents_and_mails():
    unconfirmed, declined, waiting, accepted = apply(confirmed=False), *(apply() for _ in "123")
    operations.decline(declined, reason="Nein", by=None, now=later(0))
    contract = accept(accepted)
    with pytest.raises(RefusedError):
        operations.confirm(unconfirmed, now=later(8))
    tasks.delete_stale_applications()
    assert [operations.delete_stale(now=later(days)) for days in (6, 8, 29, 31, 999)] == [0, 1, 0, 1, 0]
    assert operations.forget(contract.customer) == 1
    assert {consent.application for consent in Consent.objects.all()} == {waiting}
    assert Mail.objects.filter(key__startswith="application:").count() == 2
