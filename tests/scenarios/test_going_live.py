"""A fictional retailer, from `init --bare` to its first customer's first invoice, in a browser."""

import io
import re
import shutil

import pytest
from PIL import Image
from playwright.sync_api import expect

from contracts.retailer.models import LegalText
from tests import migrated
from tests.bare import MODELLED, RETAILER
from tests.browser import browser, served  # noqa: F401
from tests.installation import Installation, scratch_database
from tests.pdfs import text_of

pytestmark = pytest.mark.chromium

OWNER, CUSTOMER, PASSWORD = "chefin@almlicht.example", "maxi@example.org", "drei Kühe auf der Alm"
POINT = "AT0031000000000000000000000777777"
IN_LINZ = RETAILER.replace("[[tariffs", 'areas = ["linz"]\ndefault_billing = "monthly"\n[[tariffs')
DECEMBER = "metering_point,start,kwh\n" + "".join(f"{POINT},2026-12-{day},10\n" for day in range(16, 32))


class Visitor:
    """Keeps every page and PDF that it was shown."""

    def __init__(self, chromium):
        self.page = chromium.new_context(locale="de-AT").new_page()
        self.shown = []

    def open(self, url):
        self.page.goto(url)
        self.shown.append(self.page.content())

    def follow(self, element):
        with self.page.expect_navigation():
            element.click()
        self.shown.append(self.page.content())
        assert self.page.locator(".errorlist, .errornote, [aria-invalid=true]").all_inner_texts() == []

    def link(self, name):
        self.follow(self.page.get_by_role("link", name=name).first)

    def press(self, *names):
        for name in names:
            self.follow(self.page.get_by_role("button", name=name, exact=True))

    def fill(self, **entries):
        for name, value in entries.items():
            self.page.locator(f"[name={name}]").fill(value)

    def attach(self, field, name, content):
        self.page.locator(f"[name={field}]").set_input_files(
            {"name": name, "mimeType": "", "buffer": content}
        )

    def read_pdf(self, name):
        address = self.page.get_by_role("link", name=name).first.evaluate("link => link.href")
        self.shown.append(text_of(self.page.request.get(address).body()))
        return self.shown[-1]

    def sign_in(self, url, email):
        self.page.context.clear_cookies()
        self.open(url)
        self.fill(login=email, password=PASSWORD)
        self.press("Anmelden")

    def take_step(self, site, title, link):
        self.open(f"{site.url}/admin/")
        self.follow(
            self.page.locator(".checklist li:not(.done)", has_text=title).get_by_role("link", name=link)
        )

    def upload(self, name, text):
        self.attach("file", name, text.encode())
        self.press("Vorschau zeigen", "Jetzt importieren")

    def steps_left(self, site):
        self.open(f"{site.url}/admin/")
        return [text.strip() for text in self.page.locator(".checklist li:not(.done) h3").all_text_contents()]


@pytest.fixture
def bare(tmp_path):
    with scratch_database() as url:
        installation = Installation(tmp_path, url)
        if not url:
            shutil.copy(migrated.migrated_database(), tmp_path / "zaehlwerk.sqlite3")
        installation.env |= {"STAFF_NEED_SECOND_FACTOR": "off", "DJANGO_SUPERUSER_PASSWORD": PASSWORD}
        installation.run("init", "--bare")
        installation.run("createsuperuser", "--no-input", "--email", OWNER)
        yield installation


def set_up(owner, site):
    owner.sign_in(f"{site.url}/admin/", OWNER)
    assert len(owner.steps_left(site)) == 11
    owner.take_step(site, "Ihr Unternehmen", "Tarifdatei importieren")
    owner.upload("almlicht.toml", IN_LINZ)

    owner.take_step(site, "Name, Logo und Farben", "festlegen")
    owner.fill(name="Almlicht", phone="0800 000 000", email="hallo@almlicht.example", colour="#5b2a86")
    Image.new("RGB", (240, 80), "#5b2a86").save(logo := io.BytesIO(), "PNG")
    owner.attach("upload", "logo.png", logo.getvalue())
    owner.press("Vorschau zeigen", "Speichern")

    owner.take_step(site, "Rechtstexte", "Texte eintragen")
    for kind in LegalText.Kind.values:
        owner.follow(owner.page.locator(f"a[href$='kind={kind}']"))
        owner.fill(text=f"Erfundener Text: {kind}")
        owner.press("Vorschau zeigen", "Veröffentlichen")

    owner.take_step(site, "Störungsnummern", "Nummern eintragen")
    owner.page.locator("tr", has_text="Linz Netz").get_by_role("textbox").fill("0800 000 128")
    owner.press("Speichern")
    assert owner.steps_left(site) == ["E-Mail-Versand", "Der erste Vertrag", "Die erste Rechnung"]


def sign_up(customer, site):
    page = customer.page
    customer.open(site.url)
    assert page.locator("header img.logo").evaluate("logo => logo.naturalWidth") > 0
    expect(page.get_by_role("button", name="Tarife vergleichen")).to_have_css(
        "background-color", "rgb(91, 42, 134)"
    )
    customer.link("Impressum")
    assert "Erfundener Text: imprint" in customer.shown[-1]
    customer.open(site.url)
    customer.link("Almstrom Grün")
    assert "18,00" in customer.read_pdf("Produktblatt")
    customer.follow(page.locator("main a[href^='/sign-up/']").first)

    customer.fill(annual_kwh="3500", street="Musterweg 7", postcode="4020", city="Linz")
    customer.fill(name="Maxi Muster", email=CUSTOMER)
    customer.press("Weiter")
    customer.fill(metering_point=POINT, start="2026-12-16")
    page.get_by_label("Ja", exact=True).check()
    page.get_by_label("Einzug").check()
    customer.press("Weiter", "Weiter")
    page.locator("[name=direct_debit]").uncheck()
    customer.press("Weiter")
    for consent in ("terms", "early_supply"):
        page.locator(f"[name={consent}]").check()
    customer.press("Weiter", "Zahlungspflichtig bestellen")
    customer.open(mailed_link(site, "/application/"))
    customer.press("Antrag bestätigen")


def mailed_link(site, path):
    bodies = "\n".join(mail.get_body().get_content() for mail in site.mails())
    return re.findall(rf"{re.escape(site.url)}\S*{path}\S+", bodies)[-1]


def test_a_retailer_goes_live_under_its_own_name(bare, browser):  # noqa: F811
    owner, customer = Visitor(browser), Visitor(browser)
    with served(bare) as site:
        set_up(owner, site)
        sign_up(customer, site)
        owner.take_step(site, "Der erste Vertrag", "Anträge")
        owner.follow(owner.page.locator("#result_list tbody a").first)
        owner.link("Annehmen")
        owner.press("Vorschau zeigen", "Annehmen und abschließen")
        customer.open(mailed_link(site, "/invitation/"))
        customer.fill(password1=PASSWORD, password2=PASSWORD)
        customer.press("Weiter")

    bare.env["TEST_CLOCK_OFFSET"] = str(float(bare.env["TEST_CLOCK_OFFSET"]) + 17 * 86_400)  # 2 January
    with served(bare) as site:
        owner.sign_in(f"{site.url}/admin/", OWNER)
        owner.take_step(site, "Die erste Rechnung", "Zählerstände importieren")
        owner.upload("dezember.csv", DECEMBER)
        owner.take_step(site, "Die erste Rechnung", "Lauf starten")
        owner.page.locator("[name=dry_run]").uncheck()
        owner.press("Starten", "Starten")  # a real run has a preview
        assert owner.steps_left(site) == ["Netzentgelte und Abgaben", "E-Mail-Versand"]  # those of 2027
        expect(owner.page.locator("summary", has_text="In der Einrichtung fehlt noch")).to_be_visible()

        customer.sign_in(f"{site.url}/portal/", CUSTOMER)
        customer.link("Rechnungen")
        invoice = customer.read_pdf("PDF AL-2027-000001")

    # 160 kWh at 18 ct gross, which are 15 ct net
    for text in ("Almlicht Energie GmbH", "Maxi Muster", "160", "24,00", "Wasserkraft", "0800 000 128"):
        assert text in invoice
    mails = site.mails()
    assert all("Almlicht" in mail["From"] for mail in mails)
    sent = [f"{mail.items()} {mail.get_body().get_content()}" for mail in mails]
    attached = [text_of(part.get_content()) for mail in mails for part in mail.iter_attachments()]
    assert any("Vertragsbestätigung" in text for text in attached)
    everything = [*owner.shown, *customer.shown, *sent, *attached]
    assert [name for text in everything for name in MODELLED.findall(text)] == []
    assert not any("in keiner Verbindung" in text or "Muster mit" in text for text in everything)
