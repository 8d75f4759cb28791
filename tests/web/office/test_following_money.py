"""The pages tell what became of an invoice, an open item and a debit."""

import re

import pytest

from billing.payments import files, plans
from common.framework.admin import admin_url
from tests.billing.payments.bank import collect, owe
from tests.billing.payments.histories import correct, ended, reread
from tests.factories import bill, day, make_contract

pytestmark = pytest.mark.django_db


def test_an_invoice_leads_to_those_before_and_after_it(clerk, today):
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    old = contract.invoices.get()
    reread(contract, 1100)
    [new] = correct(contract, "2026-01-20")
    today("2026-01-20")
    cancellation, reader = contract.invoices.get(cancels=old), clerk("Read-only")
    page = reader.read(admin_url(old))
    assert f"cancelled by: {cancellation.number} It is replaced by: {new.number}" in page
    assert f"cancels this invoice in full: {old.number}" in reader.read(admin_url(cancellation))
    page = reader.read(admin_url(new))
    assert f"It replaces: {old.number}" in page
    assert "To be transferred by 3 Feb 2026: no direct debit is agreed. 12.00 €" in page


def test_a_plan_names_what_is_due_next(clerk, today):
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    plans.grant(contract, months=3, on=day("2026-01-05"), first_due=day("2026-02-01"))
    reread(contract, 1250)
    today("2026-01-06")
    correct(contract, "2026-01-06")
    page = clerk("Read-only").read(admin_url(contract))
    assert "by the payment plan, next 30.00 €, due on 20 Jan 2026. 150.00 €" in page


@pytest.fixture
def ordered(today):
    """A contract with a debit of 80 in a file that holds another of 70."""
    today("2026-02-10")
    payer = make_contract("avia-strom")
    owe(payer, "80", "2026-02-16"), owe(make_contract("avia-strom"), "70", "2026-02-16")
    [file] = collect("2026-02-16")
    return payer, file


def test_an_ordered_item_keeps_its_day_until_that_has_passed(clerk, today, ordered):
    url = admin_url(ordered[0])
    assert "Will be debited on 16 Feb 2026: the order is ready for the bank" in clerk("Read-only").read(url)
    today("2026-02-17")
    assert "Waits: the order is ready for the bank" in clerk("Read-only").read(url)


def test_cash_takes_its_debit_out_and_the_file_shows_it(clerk, ordered):
    (payer, file), accounting = ordered, clerk("Administrator")
    shown = accounting.step("contracts_contract_cash-payment", payer, amount="80", receipt="B1")
    assert "was taken out of its SEPA file" in shown
    links = re.findall(r'href="([^"]*taken_out_on[^"]*)"', accounting.get(admin_url(file)).text)
    kept, taken_out = (accounting.read(link.replace("&amp;", "&")) for link in links)
    assert ("70.00" in kept, "80.00" in kept) == (True, False)
    assert ("70.00" in taken_out, "80.00" in taken_out) == (False, True)


def test_cash_after_the_file_has_left_warns_of_the_debit(clerk, ordered):
    payer, file = ordered
    files.fetch(file)
    shown = clerk("Administrator").step("contracts_contract_cash-payment", payer, amount="80", receipt="B1")
    assert "will still be made" in shown
