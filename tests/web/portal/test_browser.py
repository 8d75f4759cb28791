"""A customer's ways through the portal in Chromium, at both widths."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser import SCREENS, fits_the_screen
from tests.web.portal.households import PASSWORD

pytestmark = pytest.mark.chromium

SETUP = f"""
import json
from django.utils import timezone
from tests.web.portal.households import PASSWORD, User, for_the_browser
User.objects.create_superuser("clerk@example.org", PASSWORD, is_demo=True)
print(json.dumps({{screen: for_the_browser(timezone.localdate()) for screen in {list(SCREENS)}}}))
"""


@pytest.fixture(scope="module")
def site(serve):
    site = serve()
    site.customers = json.loads(site.installation.python(SETUP))
    return site


def sign_in(page, url, address):
    page.goto(url)
    page.get_by_label("E-Mail-Adresse").fill(address)
    page.get_by_label("Passwort").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url(url)


def follow(page, name, role="link"):
    page.get_by_role(role, name=name).first.click()
    page.wait_for_load_state()
    assert fits_the_screen(page), page.url


def test_reads_an_invoice_changes_the_instalment_and_joins_a_group(site, page):
    address, code = site.customers[page.screen]
    sign_in(page, f"{site.url}/portal/", address)

    page.get_by_role("link", name="Strom").last.click()
    follow(page, "Rechnungen")
    follow(page, "Jahresabrechnung")
    expect(page.get_by_text("× 1,07 + 2,35 = 13,0500").first).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert "13,0500;ct/kWh" in download.value.path().read_text(encoding="utf-8-sig")
    pdf = page.request.get(site.url + page.get_by_role("link", name="PDF").get_attribute("href"))
    assert pdf.body().startswith(b"%PDF")

    follow(page, "Übersicht")
    follow(page, "Teilzahlungsbetrag ändern")
    page.get_by_label("Euro im Monat").fill("viel")
    follow(page, "Weiter", "button")
    expect(page.get_by_label("Euro im Monat")).to_have_accessible_description("Bitte eine Zahl eingeben.")
    page.get_by_label("Euro im Monat").fill("120")
    follow(page, "Weiter", "button")
    follow(page, "Teilzahlungsbetrag ändern", "button")
    expect(page.get_by_role("status")).to_contain_text("120,00")

    page.goto(f"{site.url}/portal/join/?code={code}")
    follow(page, "Weiter", "button")
    expect(page.get_by_text("12,00 ct/kWh")).to_be_visible()
    follow(page, "Beitreten", "button")
    expect(page.get_by_role("heading", name="Sonne")).to_be_visible()


@pytest.mark.parametrize("page", ["desktop"], indirect=True)
def test_the_admin_works_under_the_content_policy(site, page):
    sign_in(page, f"{site.url}/admin/", "clerk@example.org")
    for path in ("auth/group/add/", "documents/document/", "portal/reportedreading/"):
        assert page.goto(f"{site.url}/admin/{path}").ok
    assert page.evaluate("typeof django.jQuery") == "function"
