"""A retailer's shop shows its own tariffs, and disowns only the samples."""

import pytest

from contracts.tariffs.models import Supplier, Tariff
from tests.web.storefront.visitors import apply, fill_in, known_prices, slug_of

pytestmark = pytest.mark.usefixtures("shop_db")

NOTE = "in keiner Verbindung"
LISTS = ["/", "/calculator/?postcode=4020&kwh=3500"]


def supplier_of(code):
    return Supplier.objects.filter(pk=Tariff.objects.get(code=code).supplier_id)


@pytest.mark.parametrize("detail", ["vat_number", "iban", "street"])
def test_a_tariff_is_public_only_while_its_supplier_can_invoice(client, detail):
    link = "/tariffs/avia-strom/"
    assert all(link in client.get(path).text for path in LISTS)
    supplier_of("avia-strom").update(**{detail: ""})
    for path in LISTS:
        assert link not in (text := client.get(path).text)
        assert "/tariffs/energieag-fairteiler/" in text
    assert [client.get(path).status_code for path in (link, f"{link}sheet.pdf")] == [404, 404]


def test_a_sign_up_under_way_stops_when_its_supplier_cannot_invoice(client):
    assert slug_of(fill_in(client, until="package")) == "package"
    supplier_of("hoffelner-natur-floater").update(iban="")
    assert slug_of(client.get("/sign-up/package/", follow=True)) == "meter"  # no other tariff fits it


def test_a_shop_without_any_supplier_says_so(client):
    Supplier.objects.update(iban="", is_sample=False)
    text = client.get("/").text
    assert "keinen Tarif neu abschließen" in text
    assert not any(part in text for part in ("AVIA", "EVN", "Energie AG", NOTE))
    assert client.get("/sign-up/")["Location"] == "/"


def test_a_real_supplier_does_not_disown_its_pages(client):
    known_prices()
    own = ["/tariffs/hoffelner-natur-floater/", f"/application/{apply().token}/", "/sign-up/summary/"]
    general = [*LISTS, "/sign-up/address/"]
    fill_in(client)

    def disowned():
        return [path for path in [*own, *general] if NOTE in client.get(path).text]

    assert disowned() == [*own, *general]
    supplier_of("hoffelner-natur-floater").update(is_sample=False)
    assert disowned() == general
    Supplier.objects.filter(is_sample=True).update(iban="")
    assert disowned() == []


def test_a_tariff_that_is_not_public_appears_nowhere(client):
    hidden = "hoffelner-natur-floater"
    Tariff.objects.filter(code__in=[hidden, "evn-optima-flex-natur"]).update(is_public=False)
    pages = [*map(client.get, LISTS), fill_in(client)]
    assert list(pages[-1].context["form"].errors) == ["tariff"]
    assert not any(
        f"/{hidden}/" in page.text or f'type="radio" name="tariff" value="{hidden}' in page.text
        for page in pages
    )
    own = [f"/tariffs/{hidden}/{rest}" for rest in ("", "sheet.pdf", "withdrawal/")]
    assert {client.get(path).status_code for path in own} == {404}
    assert "/evn-optima-flex-natur/" not in client.get("/tariffs/evn-optima-float-cap/").text
