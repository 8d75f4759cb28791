from datetime import date

import pytest
from django.contrib.admin.models import LogEntry
from django.core.files.uploadedfile import SimpleUploadedFile
from django.template.loader import render_to_string
from lxml import html

from contracts.retailer.brands import current_brand, set_brand
from contracts.retailer.legal_texts import current_text, publish
from contracts.retailer.models import Brand, LegalText
from contracts.tariffs.models import Supplier
from contracts.users.models import User
from exchange.correspondence.models import Mail
from tests.factories import make_contract
from tests.pdfs import text_of
from tests.pictures import picture
from web.portal import logins

pytestmark = pytest.mark.django_db


@pytest.fixture
def staff(client, settings):
    settings.STAFF_NEED_SECOND_FACTOR = False
    client.force_login(User.objects.create_superuser("chefin@example.org", None))
    return client


def entries(response, **changed):
    """What a browser would send from the step's form."""
    [form] = html.fromstring(response.text).xpath("//div[@class='step']/form")
    return dict(form.form_values()) | changed


def test_a_look_is_previewed_and_then_reaches_the_pages(staff, django_assert_num_queries):
    edit, logo = "/admin/retailer/brand/edit/", SimpleUploadedFile("logo.png", picture())
    typed = entries(staff.get(edit), name="Funke <b>", phone="+43 (0)1 234", colour="#ff0", upload=logo)
    refused = staff.post(edit, typed)
    assert "#ffff00 ist zu hell" in refused.text
    preview = staff.post(edit, entries(refused, colour="8A1C4A"))
    assert not Brand.objects.exists()
    [letter] = html.fromstring(preview.text).xpath("//div[@class='specimen']//a[@target]/@href")
    assert "Funke <b>" in text_of(b"".join(staff.get(letter)))
    assert staff.post(edit, entries(preview)).status_code == 302
    assert LogEntry.objects.get().object_id == str(current_brand().pk)
    assert "Funke &lt;b&gt;</a>" in staff.get("/admin/retailer/brand/").text

    staff.logout()
    with django_assert_num_queries(1):
        page = html.fromstring(staff.get("/portal/login/").text)
    assert page.findtext(".//title").endswith("· Funke <b>")
    assert page.xpath("//main//a[@href='tel:+431234']")
    stylesheet = staff.get(page.xpath("//link[starts-with(@href, '/look/')][@rel='stylesheet']/@href")[0])
    assert "--brand: #8a1c4a;" in stylesheet.text
    assert "immutable" in stylesheet["Cache-Control"]
    assert staff.get(page.xpath("//header//img/@src")[0]).content.startswith(b"\x89PNG")
    assert ">F</text>" in staff.get(page.xpath("//link[@rel='icon']/@href")[0]).text
    with django_assert_num_queries(0):
        assert "Funke &lt;b&gt;" in render_to_string("500.html")


def test_every_link_in_the_footer_answers_before_any_text_is_written(client):
    links = html.fromstring(client.get("/portal/login/").text).xpath("//footer/div/nav/a")
    assert {"Impressum", "Datenschutz", "AGB", "Barrierefreiheit", "Vertrag widerrufen"} <= {
        link.text for link in links
    }
    assert {client.get(link.get("href")).status_code for link in links} == {200}
    assert "noch nicht veröffentlicht" in client.get("/legal/terms/of/gone/").text
    assert client.get("/legal/poem/").status_code == 404


def test_a_text_is_previewed_and_published_and_the_earlier_one_stays_readable(staff):
    evn, edit = Supplier.objects.get(code="evn"), "/admin/retailer/legaltext/edit/?kind=terms&supplier=evn"
    publish("terms", text="Für alle")
    form = staff.get(edit)
    first = publish("terms", text="7. Alter Wortlaut", supplier=evn)
    typed = {"text": "Neuer Wortlaut", "text_en": "Later wording"}
    preview = staff.post(edit, entries(form, **typed))
    assert "hat jemand Fassung 1" in preview.text
    assert LegalText.objects.count() == 2
    staff.post(edit, entries(preview, **typed))
    assert current_text("terms", evn).number == 2

    general = staff.get("/legal/terms/").text
    assert "Für alle" in general
    assert 'href="/legal/terms/of/evn/"' in general
    assert "Later wording" in staff.get("/legal/terms/of/evn/", headers={"Accept-Language": "en"}).text
    earlier = staff.get(first.get_absolute_url()).text
    assert "Alter Wortlaut" in earlier
    assert "frühere Fassung" in earlier
    saved = staff.get(first.pdf_path)
    assert "allgemeine-geschaeftsbedingungen-1.pdf" in saved["Content-Disposition"]
    kept = text_of(b"".join(saved))
    assert "Alter Wortlaut" in kept
    assert "7." in kept


def test_the_invitation_names_contract_and_supplier_and_is_signed_by_the_retailer():
    set_brand(Brand(name="Funke", phone="01 234"))
    contract = make_contract()
    logins.invite(contract.customer, on=date(2026, 12, 16))
    mail = Mail.objects.get()
    assert mail.subject.endswith("von Funke")
    assert mail.body.startswith(f"Guten Tag {contract.customer.name},\n\nwir laden")
    assert f"Vertrag {contract.number} mit {contract.supplier.name}" in mail.body
    assert mail.body.strip().endswith("Freundliche Grüße\nFunke\n01 234")


def test_the_default_icon_is_the_retailers(client):
    set_brand(Brand(name="Almlicht", colour="#7a1f3d"))
    assert client.get("/favicon.ico")["Location"] == "/look/7a1f3d-A.svg"
