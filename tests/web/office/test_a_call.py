from decimal import Decimal

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from lxml import html

from billing.invoicing import corrections
from billing.invoicing.models import InvoiceFlag
from billing.payments import dunning
from common.framework.admin import admin_url
from tests.billing.payments import bank
from tests.factories import add_days, add_reading, bill, day, flat_epex, make_contract, year_of_supply
from tests.web.office.conftest import words
from tests.web.portal.conftest import Visitor


def banners(client, contract):
    """Each one's title, with the slugs of its buttons."""
    page = html.fromstring(client.get(admin_url(contract)).text)
    return {
        " ".join(each.find(".//strong").text.split()): [
            url.split("/")[-2] for url in each.xpath(".//a[@class='step-link']/@href")
        ]
        for each in page.xpath("//ul[@class='banners']/li")
    }


def rows(response):
    tables = html.fromstring(response.text).xpath("//table[@class='reasons']")
    return [[" ".join(" ".join(row.itertext()).split()) for row in table.iter("tr")] for table in tables]


def test_clerk_and_customer_read_the_same_reasons_for_a_higher_bill(clerk, client, today):
    flat_epex("100")
    contract = year_of_supply("hoffelner-natur-floater", kwh=3000, grid="separate")
    bill("2026-01-05")
    reading = add_reading(contract, "2026-12-31", 9000, "annual")
    bill("2027-01-05")
    reading.value = Decimal(7600)
    reading.save()
    corrected = corrections.correct(contract, on=day("2027-01-06"))[-1]
    today("2027-01-07")
    service = clerk("Customer service")

    page = service.get(admin_url(contract))
    # 100 EUR/MWh x 1.07 + 2.35 ct is 15.66 ct with VAT, and the base price is 50.40 a year.
    assert "15.66 ct/kWh" in words(page)
    assert "3,600 kWh 20 % more than a year before" in words(page)
    last, ahead = rows(page)
    assert [row.split()[-2] for row in last] == ["520.20", "+93.96", "0.00", "614.16"]
    assert (last[1], ahead[0]) == ("Use 3,600 kWh instead of 3,000 kWh +93.96 €", last[-1])
    visitor = Visitor(client, contract)
    assert rows(client.get(visitor.url("overview"), headers={"Accept-Language": "en"})) == [last, ahead]

    page = service.get(admin_url(corrected))
    assert rows(page) == [last]
    for expected in (
        "Muster 1",
        "7,600",
        "Instalments deducted",
        "Against the forecast",
        "is the corrected version",
    ):
        assert expected in words(page)
    assert "This is the contract's first." in service.read(admin_url(contract.invoices.earliest("pk")))
    assert "ct/kWh" not in clerk("Sales partner").read(admin_url(contract))


def test_banners_come_worst_first_with_the_decisions_that_a_role_may_take(clerk, today):
    contract = make_contract("avia-strom", direct_debit=False)
    accounting, reader = clerk("Accounting"), clerk("Read-only")
    assert banners(accounting, contract) == {}
    bank.owe(contract, 95, "2025-04-15")
    bank.owe(contract, 290, "2025-05-15")
    bank.pay(contract, 20, "2025-05-16")
    contract.customer.notes.create(text="Hard of hearing", is_important=True)
    contract.customer.notes.create(text="Nothing special")
    dunning.run(on=day("2025-06-10"))

    shown = banners(accounting, contract)
    assert list(shown) == ["365.00 € overdue", "Important note"]
    assert shown["365.00 € overdue"] == ["cash-payment", "payment-plan", "dunning-block", "withdraw-reminder"]
    assert banners(reader, contract) == {title: [] for title in shown}
    text = reader.read(admin_url(contract))
    assert ("Overdue 365.00 €" in text, "75.00 € of it open" in text, "Payment due" in text) == (
        True,
        True,
        False,
    )

    accounting.step("contracts_contract_dunning-block", contract, reason="Meter is being tested")
    assert banners(accounting, contract)["Dunning block since 10 Jun 2025"] == ["lift"]
    assert accounting.ways_back(contract)[0] in accounting.get(admin_url(contract)).text


def test_a_flag_that_was_left_is_raised_again_and_a_changed_correction_asks_again(clerk, today):
    contract = year_of_supply("avia-strom", kwh=3000, grid="separate", direct_debit=False)
    bill("2026-01-05")
    today("2026-01-10")
    invoice, billing = contract.invoices.get(), clerk("Billing")
    add_reading(contract, "2025-06-30", 2000, "interim")
    assert banners(billing, contract) == {f"To be corrected: {invoice.number}": ["correct", "leave"]}
    listed = billing.read(reverse("admin:office_contracttocorrect_changelist"))
    assert f"1 Jan 2025 31 Dec 2025 {invoice.gross} €" in listed

    billing.step("office_contracttocorrect_leave", contract)
    assert not corrections.open_flags().exists()
    assert f"Flagged again: {invoice.number}" in billing.take_back(contract)
    assert (corrections.open_flags().count(), InvoiceFlag.objects.count()) == (1, 2)
    billing.step("billing_invoice_checked", invoice)
    assert "Flagged again" in billing.step("billing_invoice_flag-again", invoice)

    url = reverse("admin:billing_invoice_correct", args=[invoice.pk])
    seen = billing.get(url).context["form"]["seen"].value()
    reading = contract.metering_point.meters.get().readings.get(reason="annual")
    reading.value = Decimal(5000)
    reading.save()
    assert "The result has changed" in billing.preview("billing_invoice_correct", invoice, seen=seen)
    assert contract.invoices.count() == 1
    assert "Issued:" in billing.confirm(is_meant="yes")


def test_more_invoices_cost_the_contracts_page_no_more_queries(clerk, today):
    flat_epex()
    contract = make_contract(smart=True, billing="monthly", grid="separate", direct_debit=False)
    add_days(contract, "2025-01-01", "2025-06-09", "10")
    admin, counts = clerk("Administrator"), []
    for on in ("2025-04-01", "2025-06-01"):  # from three months on, the forecast reads the load profile
        bill(on)
        admin.get(admin_url(contract))
        with CaptureQueriesContext(connection) as queries:
            admin.get(admin_url(contract))
        counts.append(len(queries))
    assert counts[1] <= counts[0]
