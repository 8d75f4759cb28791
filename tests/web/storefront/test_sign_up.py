import re

import pytest
from django.utils import timezone

from contracts.tariffs.models import Supplier, Tariff
from contracts.users.models import User
from exchange.correspondence.models import Mail
from tests.factories import fictional_iban, make_contract
from tests.web.storefront.visitors import POINT, apply, entries, fill_in, in_days, order, send, slug_of, walk
from web.storefront import limits, operations
from web.storefront.models import Application
from web.storefront.signup.spelling import with_capitals

pytestmark = pytest.mark.usefixtures("shop_db")


def test_entries_are_taken_as_people_type_them(client):
    began = timezone.now()
    order(client, walk(client))
    application = Application.objects.get()
    assert (application.name, application.postcode, application.annual_kwh) == ("Maxi Muster", "4020", 3500)
    assert (application.metering_point, application.iban) == (POINT, fictional_iban(7))
    assert (application.grid_area.code, application.bonus_package.code) == ("linz", "wash_fuel")
    consents = list(application.consents.all())
    assert [consent.kind for consent in consents] == ["mandate", "price_risk", "terms"]
    assert all(began < consent.given_at < application.submitted_at for consent in consents)
    assert "stark steigen" in consents[1].wording


def test_only_the_mail_has_the_link_and_only_its_button_confirms(client):
    page = order(client, fill_in(client))
    application, mail = Application.objects.get(), Mail.objects.get()
    assert application.token not in page.text
    assert (mail.to, application.link in mail.body, "Muster" in mail.body) == (
        "maxi@example.org",
        True,
        False,
    )
    client.get(application.link)
    assert Application.objects.get().state == "unconfirmed"
    client.post(application.link), client.post(application.link)
    assert (Application.objects.get().state, Mail.objects.count()) == ("waiting", 2)
    assert client.get(application.link[:-2] + "/").status_code == 404


@pytest.mark.parametrize(
    ("slug", "changes", "field"),
    [
        ("address", {"email": "maxi@"}, "email"),
        ("address", {"annual_kwh": "100.001"}, "annual_kwh"),
        ("address", {"postal_street": "Postweg 1", "postal_city": "Graz"}, "postal_postcode"),
        ("meter", {"metering_point": "AT0031"}, "metering_point"),
        ("meter", {"grid_area": "wien"}, "grid_area"),
        ("meter", {"start": "2020-01-01"}, "start"),
        ("meter", {"start": "2027-01-05"}, "start"),  # a day short of three weeks
        ("meter", {"metering_point": ""}, "metering_point"),
        ("meter", {"metering_point": "", "meter_number": "4711"}, "phone"),
        ("tariff", {"tariff": "energieag-fairteiler"}, "tariff"),
        ("tariff", {"tariff": "evn-optima-float-cap"}, "tariff"),
        ("package", {"package": "avia_card"}, "package"),
        ("mandate", {"iban": "AT00 1234"}, "iban"),
        ("mandate", {"iban": "BR15 0000 0000 0000 1093 2840 814 P2"}, "iban"),
        ("mandate", {"iban": "CH93 0076 2011 6238 5295 7"}, "bic"),
        ("mandate", {"mandate": ""}, "mandate"),
        ("notices", {"price_risk": ""}, "price_risk"),
    ],
)
def test_an_error_stands_beside_its_field_and_nothing_is_lost(client, slug, changes, field):
    page = fill_in(client, **{slug: changes})
    form = page.context["form"]
    assert (slug_of(page), list(form.errors)) == (slug, [field])
    assert f'id="id_{field}_error"' in page.text
    typed = {name: value for name, value in (entries()[slug] | changes).items() if name in form.fields}
    assert all(form[name].value() == value for name, value in typed.items() if value)
    assert slug_of(client.get("/sign-up/summary/", follow=True)) == slug


def test_going_back_keeps_even_what_is_half_typed(client):
    page = send(client, fill_in(client, until="mandate"), {"iban": "AT12 34", "mandate": True, "back": ""})
    assert slug_of(page) == "options"
    page = send(client, page, entries()["options"])
    assert 'value="AT12 34"' in page.text
    assert page.context["form"]["mandate"].value() is True
    assert not page.context["form"].errors
    assert 'value="3.500"' in client.get("/sign-up/address/").text


def test_pages_that_do_not_apply_are_left_out(client):
    summary = fill_in(client, tariff={"tariff": "avia-strom"}, options={"direct_debit": ""})
    assert summary.context["count"] == 6
    order(client, summary)
    application = Application.objects.get()
    assert (application.bonus_package, application.iban) == (None, "")
    assert [consent.kind for consent in application.consents.all()] == ["terms"]


def test_a_consent_does_not_carry_over_to_another_tariff(client):
    fill_in(client)
    send(client, client.get("/sign-up/tariff/"), {"tariff": "avia-strom-floater"})
    page = client.get("/sign-up/summary/", follow=True)
    assert list(page.context["form"].errors) == ["price_risk", "terms"]


def moving(days):
    return {"start": in_days(days), "moving_in": "yes"}


def test_supply_inside_the_withdrawal_period_needs_a_request(client):
    assert list(fill_in(client, meter=moving(14)).context["form"].errors) == ["early_supply"]
    assert slug_of(fill_in(client, meter=moving(15))) == "summary"
    assert apply(meter=moving(0), notices={"early_supply": True}).early_supply


def test_a_wanted_tariff_is_checked_right_after_the_address(client):
    page = client.get("/sign-up/?tariff=hoffelner-natur-floater&kwh=2500", follow=True)
    assert 'value="2500"' in page.text
    page = send(client, page, entries()["address"] | {"postcode": "1010"})
    assert "Wien" in page.context["warning"]


def test_the_meter_page_says_when_no_tariff_fits(client):
    Tariff.objects.exclude(code="energieag-fairteiler").update(on_offer=False)
    assert "keiner unserer Tarife" in fill_in(client).context["form"].non_field_errors()[0]


def test_gas_needs_its_own_metering_point(client):
    gas = {"address": {"commodity": "gas"}, "tariff": {"tariff": "avia-erdgas-floater"}}
    assert list(fill_in(client, **gas, meter={"profile": "HE"}).context["form"].errors) == ["metering_point"]
    application = apply(**gas, meter={"profile": "HE", "metering_point": "AT9" + POINT[3:]})
    assert (application.bonus_package.code, application.grid_area.code) == ("avia_card", "linz")


def test_nothing_tells_that_an_address_or_metering_point_is_a_customers(client):
    def seen():
        visitor = type(client)()
        summary = fill_in(visitor)
        pages = [visitor.get("/sign-up/meter/"), summary, order(visitor, summary)]
        return [re.sub(r'value="\w{40,}"', "", page.text) for page in pages]

    as_stranger = seen()
    contract = make_contract()
    contract.metering_point.number, contract.customer.email = POINT, "maxi@example.org"
    contract.metering_point.save(), contract.customer.save()
    assert seen() == as_stranger


def test_a_second_click_orders_nothing_more(client):
    summary = fill_in(client)
    assert [slug_of(order(client, summary)) for _ in range(2)] == ["sent", "sent"]
    first = Application.objects.get()
    assert operations.submit(Application(submission=first.submission), [], now=timezone.now()) == first
    assert Mail.objects.count() == 1


def test_an_order_is_for_the_summary_that_was_shown(client):
    summary = fill_in(client)
    send(client, client.get("/sign-up/address/"), entries()["address"] | {"annual_kwh": "9000"})
    assert slug_of(order(client, summary)) == "summary"
    assert not Application.objects.exists()


@pytest.mark.parametrize("name", ["APPLICATIONS", "MAILS_TO_ONE_ADDRESS"])
def test_orders_are_limited_and_the_entries_kept(client, monkeypatch, name):
    monkeypatch.setattr(limits, name, limits.Limit(name, 1, seconds=60))
    assert [order(client, fill_in(client)).status_code for _ in range(2)] == [200, 429]
    assert Application.objects.count() == 1
    assert client.get("/sign-up/summary/").status_code == 200


def test_errors_are_listed_in_the_order_of_the_page(client):
    page = send(client, client.get("/sign-up/", follow=True), {"commodity": "electricity"})
    listed = re.findall(r'href="#id_(\w+)"', page.text)
    assert listed == ["annual_kwh", "street", "postcode", "city", "name", "email"]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("freistädter str. 12a / 3", "Freistädter Str. 12a / 3"),
        ("st. georgen an der gusen", "St. Georgen an der Gusen"),
        ("an der au 5", "An der Au 5"),
        ("ANNA-LENA MUSTER", "Anna-Lena Muster"),
        ("Jan de muster", "Jan de muster"),
    ],
)
def test_capitals_for_what_was_typed_without(typed, offered):
    assert with_capitals(typed) == offered


def test_capitals_are_offered_on_the_summary(client):
    summary = fill_in(client, address={"name": "maxi muster", "city": "linz"})
    assert ("Maxi Muster, Linz" in summary.text, "<dd>maxi muster" in summary.text) == (True, True)
    order(client, client.post("/sign-up/summary/", {"capitals": ""}, follow=True))
    assert Application.objects.values_list("name", "city").get() == ("Maxi Muster", "Linz")


def test_a_customer_who_moves_finds_the_form_begun(client):
    customer = make_contract(name="Maxi Muster").customer
    customer.user = User.objects.create_user(customer.email, "x")
    customer.save()
    client.force_login(customer.user)
    page = client.get("/sign-up/?occasion=move&start=2027-02-01", follow=True)
    assert page.context["form"]["email"].value() == customer.email
    page = send(client, page, entries()["address"])
    assert (page.context["form"]["moving_in"].value(), 'value="2027-02-01"' in page.text) == ("yes", True)


def test_no_debit_is_offered_without_a_creditor_id():
    Supplier.objects.update(creditor_id="")
    application = apply()
    assert (application.direct_debit, application.iban) == (False, "")
