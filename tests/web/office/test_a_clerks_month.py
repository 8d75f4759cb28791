"""A month's work in the browser alone. Only the bank and the grid operator are played from outside."""

import re

import pytest
from playwright.sync_api import expect

from tests.billing.payments import bank
from tests.factories import fictional_iban
from tests.web.office.in_the_browser import Office

pytestmark = pytest.mark.chromium

CLERK = """
from django.contrib.auth.models import Group
from contracts.users.models import User
clerk = User.objects.create_user("clerk@example.org", "only-for-this-test", is_staff=True, is_demo=True)
clerk.groups.set(Group.objects.filter(name__in=["Billing", "Accounting"]))
"""
POINTS = [f"AT003100{n:025}" for n in (1, 2)]
CONTRACTS = (
    "contract;customer;name;street;postcode;city;metering_point;tariff;start;end;annual_kwh;grid;"
    "direct_debit;iban;mandate\n"
    + "".join(
        f"V{n};K{n};Muster {n};Musterweg {n};4020;Linz;{point};avia-strom;01.01.2025;31.12.2025;3500;"
        f"separate;Ja;{fictional_iban(n)};M{n}\n"
        for n, point in enumerate(POINTS, 1)
    )
)
READINGS = f"""metering_point,meter,date,value,reason
{POINTS[0]},Z1,2025-01-01,0,start
{POINTS[0]},Z1,2025-12-31,3500,end
{POINTS[1]},Z2,2025-01-01,0,start
"""


@pytest.mark.parametrize("page", ["desktop"], indirect=True)
def test_import_dry_run_hold_issue_collect_statement_and_correction(serve, page):
    site, office = serve(CLERK), Office(page)
    office.sign_in(site, "clerk@example.org")

    office.upload("Verträge.csv", CONTRACTS.encode("cp1252"))
    office.upload("readings.csv", READINGS.encode())

    office.open("Billing", "Bill runs")
    office.follow("Start a run")
    page.get_by_label("Invoice date").fill("2026-01-05")
    office.press("Start")
    office.sees("No reading for the end of 31 Dec 2025")
    office.sees("285.84")  # (230.13 + 12 x 3.8250 - 37.83) x 1.2
    office.follow("Issue these invoices")
    page.get_by_label("I have checked this").check()  # the date is long past
    office.press("Issue")

    page.get_by_role("link", name="What needs doing").click()
    office.follow("consumption is missing", "No reading", "Enter a reading")
    office.enter_reading("5,000")
    office.open("Billing", "Bill runs")
    office.follow("Start a run")
    page.get_by_label("Invoice date").fill("2026-01-05")
    page.get_by_label("Dry run").uncheck()
    office.press("Start")
    page.get_by_label("I have checked this").check()
    office.press("Start")
    office.open("Billing", "Invoices")
    office.sees("384.72")  # (328.75 + 45.90 - 54.05) x 1.2

    office.open("Money", "SEPA files")
    office.follow("Collect what is due")
    office.press("Show preview")
    office.press("Make the files")
    page.locator("#result_list tbody th a").click()
    office.follow("Download for the bank")
    with page.expect_download() as download:
        office.press("Download")
    pain = download.value.path().read_text()
    debits = re.findall(r"<EndToEndId>(.*?)<.*?<InstdAmt[^>]*>(.*?)<", pain, re.DOTALL)
    assert sorted(amount for _, amount in debits) == ["285.84", "384.72"]

    account, due = re.search(r"<IBAN>(.*?)<", pain)[1], re.search(r"<ReqdColltnDt>(.*?)<", pain)[1]
    entries = [bank.entry(amount, due, e2e=reference) for reference, amount in debits]
    office.upload("statement.xml", bank.statement(*entries, account=account))
    office.open("Money", "Open items")
    office.sees("0 entries")

    page.get_by_role("searchbox").first.fill("v2")
    page.keyboard.press("Enter")
    page.locator(".step-menu", has_text="Enter a reading").locator("summary").click()
    office.follow("Enter a reading")
    office.enter_reading("4000")
    office.sees("1 issued invoice rests on what you changed")
    page.get_by_role("link", name="Review").click()
    office.follow("V2")
    office.sees("-65.93")  # (263.00 + 45.90 - 43.24) x 1.2 = 318.79
    office.follow("Recalculate and correct")
    office.press("Confirm")
    expect(page.locator(".headline-figures")).to_contain_text(re.compile(r"favour\s*-65.93"))
