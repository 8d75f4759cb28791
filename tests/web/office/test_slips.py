"""A clerk makes a mistake and takes it back, by the pages alone. It ends as if they had not made it."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.web.office.in_the_browser import Office

pytestmark = [pytest.mark.chromium, pytest.mark.parametrize("page", ["desktop"], indirect=True)]

CLERK, COLLEAGUE = "clerk@example.org", "colleague@example.org"
SLIPS = "from tests.web.office import slips\nslips."


@pytest.fixture(scope="module")
def site(serve):
    return serve(f"{SLIPS}hire({CLERK!r}, {COLLEAGUE!r})")


@pytest.fixture
def office(site, page):
    office = Office(page)
    office.sign_in(site, CLERK)
    return office


@pytest.fixture
def slip(site, office):
    """Opens the contract's page, and compares with the twin when the block is left."""

    @contextmanager
    def making(name):
        facts = json.loads(site.installation.python(f"{SLIPS}begin(slips.{name}())"))
        office.find(facts["contract"])
        yield facts
        outcome = site.installation.python(f"{SLIPS}end(slips.{name}(), {facts['contract']!r})")
        assert json.loads(outcome) == facts["twin"] != []

    return making


def move_in(office, point, **entries):
    office.open("Customers", "Contracts")
    office.begin("Move in")
    office.page.locator("[name=tariff]").select_option(label="AVIA Strom")
    office.fill(point=point)
    with office.page.expect_navigation():
        office.page.locator(".submit-row .default").click()
    office.fill(name="Erika Nachher", annual_kwh="2400", start="2026-11-01", **entries)
    return office.go_through()


def open_the_invoice(office, contract):
    office.find(contract)
    with office.page.expect_navigation():
        office.page.locator("#content").get_by_role("link", name="AV-2026").first.click()


def test_a_wrong_move_in(office, slip):
    with slip("WrongTenant") as facts:
        move_in(office, facts["point"], value="15000")
        wrong = office.page.url
        office.find(facts["contract"])
        assert "Final invoice" in office.step("Bill now")
        office.page.goto(wrong)
        assert facts["contract"] in office.take_back("Move in")


def test_an_announced_price_is_locked_and_withdrawn(office, slip):
    with slip("WrongPrice"):
        office.open("Tariffs and prices", "Tariffs")
        with office.page.expect_navigation():
            office.page.get_by_role("link", name="AVIA Naturstrom", exact=True).click()
        office.begin("New price version")
        office.fill(valid_from="2027-02-01", energy_price="19.90")
        office.press("Save and continue editing")
        office.begin("Announce to the customers")
        office.fill(reason="Purchase prices have risen.")
        office.page.locator("[name=sphere]").select_option(index=1)
        assert "19,9" in office.go_through()
        assert office.page.locator("input[name=energy_price]:enabled").count() == 0
        office.take_back("Announce", reason="A typing mistake.")


def test_a_goodwill_credit_of_2000_for_20(site, office, slip):
    with slip("Slip") as facts:
        assert "second person" in office.step("Goodwill credit", amount="2000", text="Sorry")
        office.sign_in(site, COLLEAGUE)
        office.find(facts["contract"])
        office.follow("Approve")
        office.sees("2,000.00")
        office.go_through()
        office.find(facts["contract"])
        office.sees("in the customer's favour")
        office.take_back("2,000.00")


def test_a_back_dated_run(office, slip):
    with slip("BackDatedRun"):
        office.open("Billing", "Bill runs")
        office.begin("Start a run")
        office.fill(day="2026-11-15")
        office.page.get_by_label("Dry run").uncheck()
        assert "before the last real run" in office.go_through()
        office.take_back("Start a run")


def test_last_years_rate_overwritten_by_enter(site, office, slip):
    with slip("OverwrittenRate") as facts:
        office.page.goto(address := f"{site.url}/admin/tariffs/rate/{facts['rate']}/change/")
        office.fill(first_day="2027-01-01", last_day="2027-12-31", value="5.91")
        office.save_in_spite_of("invoice")
        office.page.goto(address)
        assert "2026" in office.step("Go back to earlier values")


def test_a_customer_who_has_paid_is_in_the_debit_file(office, slip):
    with slip("PaidAndDebited") as facts:
        office.open("Money", "SEPA files")
        assert facts["amount"] in office.step("Collect what is due", due_by="2026-12-31")
        office.upload("statement.xml", facts["statement"].encode())
        office.sees(facts["contract"])
        office.open("Money", "SEPA files")
        office.page.locator("#result_list tbody th a").click()
        office.begin("Download for the bank")
        with office.page.expect_download() as download:
            office.press("Download")
        pain = download.value.path().read_text()
        assert (pain.count("<InstdAmt"), facts["amount"] in pain) == (1, False)


def test_a_final_invoice_to_the_flat_that_was_left(office, slip):
    with slip("NoForwardingAddress") as facts:
        assert "which the customer leaves" in move_in(office, facts["point"], value="15000")
        office.find(facts["contract"])
        assert "which the customer leaves" in office.step("Bill now")
        office.find(facts["contract"])
        office.step("Invoice address", street="Probegasse 2", postcode="8010", city="Graz")
        open_the_invoice(office, facts["contract"])
        assert "Graz" in office.step("Reissue to today's name and address")


def test_an_invoice_in_a_wrong_name(office, slip):
    with slip("WrongName") as facts:
        office.find(facts["customer"])
        assert "Nothing of the name stays" in office.step("Change of name", name="Falsche Person")
        office.find(facts["contract"])
        office.step("Bill now")
        office.find(facts["customer"])
        office.take_back("Change of name")
        open_the_invoice(office, facts["contract"])
        assert "Falsche Person" in office.step("Reissue to today's name and address")


def test_a_reading_with_a_digit_missing(office, slip):
    with slip("WrongReading") as facts:
        assert "roll-over, exchange or typo?" in office.step("Enter a reading", value="1500")
        office.step("Bill now")
        office.find(facts["contract"])
        office.take_back("Enter a reading")
        office.find(facts["contract"])
        office.step("Enter a reading", value="15000")


def test_a_market_price_in_cents(office, slip):
    with slip("WrongUnit") as facts:
        office.open("Billing", "Holds")
        office.page.locator("#result_list tr", has_text=facts["contract"]).get_by_role("link").first.click()
        office.follow("Enter a price")
        office.sees("July 2026: 70 EUR/MWh")
        office.fill(value="9.85")
        office.save_in_spite_of("is far from")
        value = office.page.locator(".messagelist a").first.get_attribute("href")
        office.find(facts["contract"])
        office.step("Bill now")
        office.page.goto(office.url + value)
        office.fill(value="98.5")
        office.press("Save and continue editing")
        office.sees("1 issued invoice rests on what you changed")
        open_the_invoice(office, facts["contract"])
        office.step("Recalculate and correct")


def test_a_double_click_books_one_purchase(site, office):
    facts = json.loads(site.installation.python(f"{SLIPS}begin(slips.DoubleClick())"))
    office.open("Bonuses and sharing", "Purchases")
    office.begin("Enter a purchase")
    office.fill(card=facts["card"], quantity="45.5")
    sent = []
    office.page.on("request", lambda request: sent.append(request.method))
    twice = "button => { button.click(); setTimeout(() => button.click(), 15); }"
    office.page.locator(".submit-row .default").evaluate(twice)
    office.page.locator(".messagelist .success").wait_for()
    office.open("Bonuses and sharing", "Purchases")
    expect(office.page.locator("#result_list tbody tr")).to_have_count(1)
    assert sent.count("POST") == 2
