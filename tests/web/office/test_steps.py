import re
from decimal import Decimal

import pytest

from billing.invoicing import ledger
from billing.invoicing.models import BillRun, Hold, Invoice
from contracts.agreements.models import Contract, Customer
from contracts.agreements.terms import terms_on
from contracts.metering.models import Reading
from exchange.correspondence.models import Mail
from tests.billing.payments.bank import pay
from tests.factories import add_days, add_reading, bill, day, make_contract, year_of_supply

pytestmark = pytest.mark.usefixtures("today")


@pytest.fixture
def service(clerk):
    return clerk("Customer service")


@pytest.fixture
def contract(db):
    """3,500 kWh a year at 6.575 ct, and no grid lines."""
    contract = make_contract("avia-strom", grid="separate")
    add_reading(contract, "2025-01-01", 1000, "start")
    return contract


def test_a_preview_shows_the_effect_and_stores_nothing_until_it_is_confirmed(service, contract):
    shown = service.preview("contracts_contract_terms", contract, direct_debit="")
    # (230.13 + 35.90 - 37.83) x 1.2, then six months at 3.8250 instead of 2.9917
    assert "expected gross 273.84 € 279.84 €" in shown
    assert contract.changes.count() == 1
    assert "change on 1 Jul 2025" in service.confirm()
    assert not terms_on(contract, day("2025-07-01")).direct_debit
    assert "clerk0@example.org Terms 1 Jul 2025 created" in service.read(
        f"/admin/contracts/customer/{contract.customer_id}/change/"
    )
    service.step("contracts_contract_undo-terms", contract)
    assert contract.changes.count() == 1


def test_a_confirmation_counts_only_for_what_was_previewed(service, contract):
    service.preview("contracts_contract_free-days", contract, days="10")
    service.entries["days"] = "300"
    service.confirm()
    assert not contract.grants.exists()
    service.step("contracts_contract_free-days", contract, days="10")
    assert list(contract.grants.values_list("year", "days")) == [(2, 10)]


def test_a_refusal_is_shown_on_the_form(service, contract):
    assert "needs a smart meter" in service.step("contracts_contract_terms", contract, billing="monthly")
    assert "24 Jun 2025 at the earliest" in service.step(
        "contracts_contract_notice", contract, last_day="2025-06-20"
    )
    assert "ends on 24 Jun 2025" in service.step("contracts_contract_notice", contract)
    service.step("contracts_contract_undo-end", contract)
    assert Contract.objects.get().end is None


def test_moving_out_with_a_reading_and_a_new_address(service, contract):
    address = {"street": "Probegasse 2", "postcode": "8010", "city": "Graz"}
    service.step("contracts_contract_move-out", contract, day="2025-06-09", value="2,600", **address)
    bill("2025-06-10")
    invoice = Invoice.objects.get()
    assert (invoice.kwh, invoice.snapshot["recipient"]["city"]) == (1600, "Graz")


def test_exchange_estimate_and_interim_invoice(service, contract):
    service.step(
        "contracts_contract_exchange", contract, removed_on="2025-03-31", last_value="2000", new_number="Z2"
    )
    service.step("contracts_contract_estimate", contract, day="2025-04-30", reason="interim")
    assert Reading.objects.get(origin="estimated").value == 291  # April is 8.3252 % of 3,500 kWh
    assert "Is issued at once" in service.preview("contracts_contract_interim", contract, value="700")
    assert not Invoice.objects.exists()
    assert "AV-2025-000001 is issued" in service.confirm()
    assert Invoice.objects.get().kwh == 1700


def test_withdrawal_social_tariff_and_instalment(service):
    fresh = make_contract("avia-strom", start="2025-07-01", signed=day("2025-06-05"))
    service.step("contracts_contract_social", fresh)
    assert fresh.social.get().period.start == day("2025-07-01")
    assert "is now 80.00 €" in service.step("contracts_contract_instalment", fresh, amount="80")
    assert "is void" in service.step("contracts_contract_withdraw", fresh)


def test_a_goodwill_credit_is_posted_once_and_not_by_everyone(clerk, service, contract):
    assert service.get(f"/admin/contracts/contract/{contract.pk}/goodwill/").status_code == 403
    accountant = clerk("Accounting")
    accountant.step("contracts_contract_goodwill", contract, amount="12", text="Kulanz")
    accountant.confirm()
    assert (ledger.balance(contract), contract.entries.get().vat) == (-12, -2)


def test_a_dry_run_shows_outliers_and_drafts_and_is_then_issued(clerk, today):
    today("2026-01-05")
    billing = clerk("Billing")
    year_of_supply(kwh=7000), year_of_supply(kwh=70_000), year_of_supply(kwh=80_000)
    page = billing.step("billing_billrun_start")
    assert "would be issued 1" in page
    assert "200 %" in page
    run = BillRun.objects.get()
    draft = billing.get(f"/admin/billing/dryrunresult/{run.results.get(reason='').pk}/draft/")
    assert (draft.getvalue()[:4], Invoice.objects.count()) == (b"%PDF", 0)
    assert "Invoices issued 1" in billing.step("billing_billrun_issue", run)
    holds = list(Hold.objects.values_list("pk", flat=True))
    billing.post("/admin/billing/hold/", {"action": "release_all", "_selected_action": holds})
    assert (Invoice.objects.count(), Hold.objects.count()) == (3, 0)
    assert "Only a dry run" in billing.step("billing_billrun_start", day="2026-02-01", dry_run="")


def test_a_clerk_is_told_at_once_that_an_invoice_rests_on_a_change(clerk, today, monkeypatch):
    monkeypatch.setattr("django.db.transaction.on_commit", lambda callback: callback())
    today("2026-01-05")
    billing, contract = clerk("Billing"), year_of_supply()
    bill("2026-01-05")
    reading = Reading.objects.get(reason="annual")
    entries = {"day": "2025-12-31", "value": "4000", "reason": "annual", "origin": "operator"}
    assert (
        "1 issued invoice rests on"
        in billing.post(f"/admin/metering/reading/{reading.pk}/change/", entries, follow=True).text
    )
    assert "3,500.000 3,000.000" in billing.read(f"/admin/office/contracttocorrect/{contract.pk}/change/")
    assert "AV-2026-000002, AV-2026-000003" in billing.step("office_contracttocorrect_correct", contract)


def test_a_former_customer_is_anonymised_and_the_invoice_stays(service):
    contract = make_contract("avia-strom", name="Muster Ehemalig", end="2025-01-31", smart=True)
    customer = contract.customer
    assert "no final invoice" in service.step("contracts_customer_anonymise", customer, sure="on")
    add_days(contract, "2025-01-01", "2025-01-31", "10")
    bill("2025-02-01")
    service.step("contracts_customer_note", customer, text="Frau Ehemalig hat angerufen")
    assert "open items" in service.step("contracts_customer_anonymise", customer, sure="on")
    pay(contract, ledger.balance(contract), day("2025-02-10"))
    page = service.step("contracts_customer_anonymise", customer, sure="on")
    assert "is anonymised" in page
    assert "Ehemalig" not in page
    assert list(Customer.history.values_list("name", "email")) == [("Anonymous K000001", "")]
    assert not any(mandate.iban for mandate in customer.mandates.model.history.all())
    assert Invoice.objects.get().snapshot["recipient"]["name"] == "Muster Ehemalig"
    assert ledger.balance(contract) == Decimal(0)


def test_a_partners_login_without_its_partner_sees_nobody(clerk, contract):
    client = clerk("Sales partner")
    client.user.partners.clear()
    assert client.get("/admin/contracts/customer/").status_code == 403


def test_staff_cannot_read_a_customers_invitation_link(service, contract):
    service.step("contracts_customer_invite", contract.customer)
    mail = Mail.objects.get()
    link = re.search(r"https?://\S+", mail.body)[0]
    assert link not in service.read(f"/admin/correspondence/mail/{mail.pk}/change/")
