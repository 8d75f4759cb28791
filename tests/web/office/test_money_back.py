"""Mistakes with money are made on the pages, and taken back from the history."""

from decimal import Decimal

import pytest
from django.db.models import Sum
from django.urls import reverse

from billing.invoicing import instalments
from billing.invoicing.ledger import balance
from billing.payments import dunning, files, plans
from billing.payments.account_status import status_of
from billing.payments.models import BankTransaction, Order, PaymentFile
from contracts.agreements.ending import withdraw
from contracts.agreements.terms import terms_on
from tests.billing.payments.bank import book, collect, entry, html_of, letters, open_amounts, owe, pay_out
from tests.factories import bill, day, fictional_iban, make_contract

TODAY = day("2026-03-10")


@pytest.fixture
def admin(clerk, today):
    today(str(TODAY))
    return clerk("Administrator")


def page(row):
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


def last_letter(contract):
    return html_of(contract.documents.latest("pk"))


def test_a_large_credit_waits_for_another_person_and_is_taken_back(admin, clerk):
    contract = make_contract("avia-strom", direct_debit=False)
    owe(contract, "80", "2026-03-01")
    assert "second person" in admin.preview(
        "contracts_contract_goodwill", contract, amount="2000", text="Sorry"
    )
    admin.confirm(is_meant="yes")
    admin.take_back(contract)
    assert (contract.credit_requests.get().state, balance(contract)) == ("declined", 80)

    admin.preview("contracts_contract_goodwill", contract, amount="2000", text="Sorry")
    admin.confirm(is_meant="yes")
    request = contract.credit_requests.get(state="waiting")
    assert "somebody else must approve" in admin.read(page(request).replace("change", "approve"))
    clerk("Accounting").step("payments_creditrequest_approve", request)
    assert balance(contract) == -1920
    admin.take_back(contract)
    assert (open_amounts(contract), contract.entries.aggregate(vat=Sum("vat"))["vat"]) == ([80], 0)
    assert "2.000,00" in last_letter(contract)


def test_cash_with_a_slipped_comma_is_questioned_and_its_receipt_entered_again(admin):
    contract = make_contract("avia-strom", direct_debit=False)
    owe(contract, "20", "2026-01-15")
    dunning.run(on=day("2026-03-01"))
    cash = {"receipt": "B1", "day": "2026-02-10"}
    assert "far more than the 20.00" in admin.preview(
        "contracts_contract_cash-payment", contract, amount="2000", **cash
    )
    admin.confirm(is_meant="yes")
    case = contract.dunning_cases.get()
    assert case.closed_on == TODAY
    admin.take_back(contract)
    case.refresh_from_db()
    assert (open_amounts(contract), case.closed_on) == ([20], None)
    shown = admin.read(page(case))
    assert all(words in shown for words in ("Total 20.00", "Grant a payment plan", "Withdraw the reminder"))

    admin.step("contracts_contract_dunning-block", contract, reason="Wrong contract")
    admin.take_back(contract)
    assert dunning.open_cases().get() == case
    admin.step("contracts_contract_cash-payment", contract, amount="20", **cash)
    assert balance(contract) == 0


def test_a_charge_a_change_of_account_and_a_revocation_leave_no_trace(admin):
    contract = make_contract("avia-strom")
    mandate, terms = status_of(contract, on=TODAY).mandate, terms_on(contract, TODAY)
    admin.step("contracts_contract_charge", contract, amount="60", text="Seal")
    assert (balance(contract), contract.entries.get().vat) == (60, 10)
    admin.take_back(contract)
    admin.step("contracts_contract_bank-account", contract, iban=fictional_iban(777))
    admin.take_back(contract)

    owe(contract, "80", "2026-03-27")
    [file] = collect("2026-03-27", today=str(TODAY))
    assert "taken out of its SEPA file" in admin.preview("contracts_contract_revoke-mandate", contract)
    admin.confirm()
    revoked = status_of(contract, on=TODAY)
    assert (revoked.is_debited, revoked.mandate.iban, file.orders.get().state) == (
        False,
        mandate.iban,
        "withdrawn",
    )
    assert "80,00" in last_letter(contract)
    admin.take_back(contract)
    restored = status_of(contract, on=TODAY)
    assert (restored.mandate, restored.is_debited, terms_on(contract, TODAY)) == (mandate, True, terms)
    assert collect("2026-03-27", today=str(TODAY)) == []  # it was asked for by transfer
    admin.step("contracts_contract_debit-instead", contract)
    admin.take_back(contract)
    assert (collect("2026-03-27", today=str(TODAY)), open_amounts(contract)) == ([], [80])
    assert all(map(html_of, contract.documents.all()))


def test_a_plan_is_changed_ended_and_each_is_taken_back(admin):
    contract = make_contract("avia-strom", direct_debit=False)
    owe(contract, "600", "2026-03-01", kind="opening")
    first = plans.grant(contract, months=12, on=TODAY)
    assert "Change the payment plan" in admin.read(page(first))
    admin.step("contracts_contract_change-payment-plan", contract, months="3")
    assert status_of(contract, on=TODAY).progress.next_rate()[1] == 200
    admin.take_back(contract)
    assert status_of(contract, on=TODAY).progress.plan == first
    assert "50,00" in last_letter(contract)
    admin.step("contracts_contract_end-payment-plan", contract)
    assert "600,00" in last_letter(contract)
    assert not dunning.run(on=day("2026-03-24"))
    admin.take_back(contract)
    assert status_of(contract, on=TODAY).progress.plan == first
    assert "50,00" in last_letter(contract)


def test_an_end_for_arrears_and_its_reminders_are_withdrawn(admin):
    contract = make_contract("avia-strom", direct_debit=False)
    owe(contract, "86", "2026-01-15")
    dunning.run(on=day("2026-01-21")), dunning.run(on=day("2026-02-15"))
    assert "Both deadlines missed 1" in admin.preview("payments_dunningcase_dun")
    assert contract.dunning_cases.get().stage == "warned"
    admin.confirm()
    for _again in range(2):
        admin.step("contracts_contract_end-for-arrears", contract, posted_on="2026-02-16")
        admin.take_back(contract)
    contract.refresh_from_db()
    assert (contract.end, letters(contract).count("ended_for_arrears"), balance(contract)) == (None, 2, 91)
    assert "zurück" in last_letter(contract)
    admin.step("payments_dunningcase_withdraw-reminder", contract.dunning_cases.get())
    assert (open_amounts(contract), dunning.run(on=day("2026-03-24"))) == ([86], {})
    assert "5,00" in last_letter(contract)


def test_a_wrong_instalment_ends_like_its_twin(admin, today):
    contract, twin = (make_contract("avia-strom", start="2026-03-01", direct_debit=False) for _ in range(2))
    bill("2026-03-01")
    assert "far more than" in admin.preview("contracts_contract_instalment", contract, amount="900")
    admin.confirm(is_meant="yes")
    bill("2026-04-01")
    today("2026-04-02")
    admin.force_login(admin.user)
    assert balance(contract) > 900
    admin.take_back(contract)
    assert instalments.current_plan(contract).amount == instalments.current_plan(twin).amount
    sums = [one.entries.aggregate(Sum("amount"), Sum("vat")) for one in (contract, twin)]
    assert sums[0] == sums[1]

    admin.step("contracts_contract_free-days", contract, year="2", days="30")
    admin.take_back(contract)
    assert not contract.grants.exists()


def test_a_run_is_previewed_and_an_order_leaves_a_file_that_has_not_left(admin):
    paid, other = make_contract("avia-strom"), make_contract("avia-strom")
    owe(paid, "82", "2026-03-12"), owe(other, "50", "2026-03-12")
    assert "132.00" in admin.preview("payments_paymentfile_collect", due_by="2026-03-12")
    owe(other, "7", "2026-03-12")
    assert "have changed since the preview" in admin.confirm()
    assert not PaymentFile.objects.exists()
    admin.step("payments_paymentfile_collect", due_by="2026-03-12")
    file, order = PaymentFile.objects.get(), paid.orders.get()
    assert "not handed in yet" in admin.read(page(order))

    book(entry("82", TODAY, text=f"{paid.number} {other.number}", reference="A"))
    assert "may have paid" in admin.read(page(file).replace("change", "download"))
    admin.step("payments_order_take-out", order, then="block")
    file.refresh_from_db()
    assert (file.total, collect("2026-03-12")) == (57, [])

    waiting, short = BankTransaction.objects.get(), "v" + other.number[1:].lstrip("0")
    assert other.customer.name in admin.preview("payments_banktransaction_assign", waiting, other=short)
    admin.confirm()
    assert f"Money in {other.number}" in admin.read(reverse("admin:payments_banktransaction_changelist"))
    admin.take_back(other)
    assert (balance(paid), balance(other), BankTransaction.objects.get().state) == (82, 57, "open")


def test_a_contract_that_never_came_about_pays_back_to_a_new_account(admin):
    contract = make_contract("avia-strom", direct_debit=False, signed="2026-03-09", start="2026-04-01")
    owe(contract, "-30", "2026-03-10", kind="payment")
    withdraw(contract, on=TODAY)
    admin.step("contracts_contract_bank-account", contract, iban=fictional_iban(778))
    admin.step("contracts_contract_pay-out", contract)
    assert contract.orders.values_list("amount", "iban").get() == (-30, fictional_iban(778))


def test_a_rejection_and_a_payout_are_taken_back(admin):
    contract, owed = make_contract("avia-strom"), make_contract("avia-strom")
    owe(contract, "80", "2026-03-12")
    files.fetch(*collect("2026-03-12"))
    admin.step("payments_order_rejected", contract.orders.get(), reason="AC04")
    admin.take_back(contract)
    status = status_of(contract, on=TODAY)
    assert (contract.orders.get().state, status.is_debited, status.debts) == ("submitted", True, [])
    assert "80,00" in last_letter(contract)

    owe(owed, "-30", "2026-03-01", kind="goodwill")
    admin.step("contracts_contract_pay-out", owed)
    admin.take_back(owed)
    assert (Order.objects.get(contract=owed).state, pay_out("2026-03-12")) == ("withdrawn", [])
    assert open_amounts(owed) == [Decimal(-30)]
