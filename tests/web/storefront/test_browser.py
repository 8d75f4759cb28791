import re

import pytest
from playwright.sync_api import expect

from tests.browser import fits_the_screen
from tests.factories import fictional_iban

pytestmark = pytest.mark.chromium


@pytest.fixture(scope="module")
def site(serve):
    return serve("flat_epex()")


def go_on(page, heading, button="Weiter"):
    assert fits_the_screen(page)
    page.get_by_role("button", name=button).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(heading)


def test_from_the_calculator_to_a_confirmed_application(site, page):
    page.goto(site.url)
    page.get_by_label("Postleitzahl").fill("4020")
    page.get_by_label("kWh pro Jahr").fill("3.500")
    go_on(page, "Was kostet ein Jahr?", "Tarife vergleichen")
    assert fits_the_screen(page)
    page.get_by_role("link", name="Wählen AVIA Hoffelner Naturstrom Floater").click()

    page.get_by_label("Straße, Hausnummer und Tür").first.fill("Musterweg 7")
    page.locator("[name=city]").fill("Linz")
    page.get_by_label("Vor- und Nachname").fill("Maxi Muster")
    page.get_by_label("E-Mail-Adresse").fill(f"{page.screen}@example.org")
    go_on(page, "Ihr Zähler")

    page.get_by_label("Zählpunkt").fill("at 003100 123")
    go_on(page, "Ihr Zähler", "Weiter")
    expect(page.locator("#id_metering_point_error")).to_contain_text("33")
    page.get_by_label("Zählpunkt").fill("at 003100.00000.00000 00000 00007 77777")
    page.get_by_label("Ja", exact=True).check()
    go_on(page, "Ihre Adresse", "Zurück")
    go_on(page, "Ihr Zähler")
    page.get_by_label("Zählpunkt").press("Enter")
    expect(page.get_by_label("Hoffelner Naturstrom")).to_be_checked()
    go_on(page, "Ihr Bonuspaket")
    page.get_by_label("Heiz-Bonus").check()
    go_on(page, "Ihre Optionen")
    go_on(page, "Ihr Bankkonto")
    page.get_by_label("IBAN").fill(fictional_iban(7).lower())
    page.get_by_label("Ich ermächtige").check()
    go_on(page, "Bevor Sie bestellen")
    page.get_by_label("Ich verstehe dieses Risiko").check()
    page.get_by_label("Ich habe die Widerrufsbelehrung").check()
    go_on(page, "Prüfen und bestellen")
    expect(page.locator("main")).to_contain_text("3.500 kWh pro Jahr")
    go_on(page, "Bitte sehen Sie in Ihren Posteingang", "Zahlungspflichtig bestellen")

    site.installation.python("from exchange.correspondence.tasks import send_mails; send_mails()")
    [mail] = [mail for mail in site.mails() if mail["To"] == f"{page.screen}@example.org"]
    page.goto(re.search(rf"{re.escape(site.url)}\S+", mail.get_content())[0])
    go_on(page, "Ihr Antrag ist bei uns", "Antrag bestätigen")
