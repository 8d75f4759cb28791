"""What becomes of instalments, fees and invoices when an end is entered late, moved or taken back."""

import json
from datetime import timedelta
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command
from django.utils import timezone

from billing.accounting import reports
from billing.invoicing import corrections, instalments, ledger
from billing.invoicing.models import Hold, Invoice, LedgerEntry
from billing.payments.files import fetch
from billing.payments.operations import block, record_cash
from common.money import total
from contracts.agreements.models import Contract
from contracts.agreements.operations import end_contract, take_back_end, withdraw
from tests.billing.payments.bank import collect, execute, owe, pay_out, send_back
from tests.billing.payments.histories import decided
from tests.exchange.imports import files
from tests.factories import add_days, bill, day, make_contract
from tools.upkeep.audit import audit

pytestmark = pytest.mark.django_db

INSTALMENT, VAT = 27, Decimal("4.50")  # of 3,500 kWh on `avia-strom`


def supplied(months, **options):
    """A contract with values for all of 2025, and the instalments of so many months requested."""
    contract = make_contract("avia-strom", grid="separate", smart=True, **options)
    add_days(contract, "2025-01-01", "2025-12-31", "10")
    for month in range(1, months + 1):
        bill(f"2025-{month:02}-01")
    return contract


def months_owed(contract):
    standing = contract.entries.filter(towards__isnull=False, reversal=None)
    return sorted(entry.towards.month for entry in standing)


def vat_owed():
    rows = reports.vat_summary(reports.days(day("2020-01-01"), day("2030-12-31"))).rows
    return total(owed for *_, owed, _before, _reverse in rows if owed)


def assert_owes_only_its_invoices(contract):
    invoices = Invoice.objects.standing().filter(contract=contract)
    assert ledger.balance(contract) == total(invoice.gross for invoice in invoices)
    assert vat_owed() == total(invoice.vat for invoice in invoices)
    assert list(audit()) == []


def end(contract, last_day):
    end_contract(contract, last_day=day(last_day), reason="move")


def test_months_after_the_end_are_taken_back_at_once_and_not_deducted_as_well():
    contract = supplied(4)
    end(contract, "2025-02-01")
    assert (months_owed(contract), ledger.balance(contract), vat_owed()) == ([1, 2], 2 * INSTALMENT, 2 * VAT)
    bill("2025-04-10")
    assert Invoice.objects.get().instalments == 2 * INSTALMENT
    assert_owes_only_its_invoices(contract)


def test_paid_ones_become_credit_and_pay_them_when_they_are_requested_again():
    contract = supplied(3)
    record_cash(contract, amount=Decimal(3 * INSTALMENT), receipt="B1", on=day("2025-03-05"))
    end(contract, "2025-01-31")
    assert total(item.amount for item in contract.open_items.all()) == -2 * INSTALMENT
    take_back_end(contract)
    assert (months_owed(contract), contract.open_items.count()) == ([1, 2, 3], 0)


def test_an_end_that_moves_to_and_fro_leaves_each_month_once():
    contract = supplied(4)
    for last_day, months in [
        ("01-31", [1]),
        ("03-15", [1, 2, 3]),
        ("02-28", [1, 2]),
        ("12-31", [1, 2, 3, 4]),
    ]:
        end(contract, f"2025-{last_day}")
        assert months_owed(contract) == months
    bill("2025-04-20")
    bill("2026-01-02")
    assert Invoice.objects.get().instalments == 4 * INSTALMENT
    assert_owes_only_its_invoices(contract)


def test_an_end_that_moves_after_the_final_invoice():
    contract = supplied(4)
    end(contract, "2025-01-31")
    bill("2025-04-10")
    end(contract, "2025-03-31")
    assert list(audit()) == []
    corrections.correct(contract, on=day("2025-04-12"))
    assert Invoice.objects.standing().get().instalments == 3 * INSTALMENT
    assert_owes_only_its_invoices(contract)


@pytest.mark.parametrize("is_taken_back", [False, True])
def test_an_end_on_days_that_are_billed_already(is_taken_back):
    contract = supplied(4)
    bill("2026-01-02")
    end(contract, "2025-02-28")
    assert (months_owed(contract), list(audit())) == ([1, 2], [])
    if is_taken_back:
        take_back_end(contract)
        assert (corrections.correct(contract, on=day("2026-01-05")), list(audit())) == ([], [])
    else:
        corrections.correct(contract, on=day("2026-01-05"))
        assert Invoice.objects.standing().get().instalments == 2 * INSTALMENT
        assert_owes_only_its_invoices(contract)


def test_a_run_follows_an_end_that_was_stored_without_a_signal():
    contract = supplied(3)
    Contract.objects.update(end=day("2025-01-31"))
    bill("2025-03-02")
    assert months_owed(contract) == [1]


def test_what_a_final_invoice_has_deducted_for_later_months_is_left_as_it_is(monkeypatch):
    contract = supplied(3)
    Contract.objects.update(end=day("2025-01-31"))
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("billing.invoicing.operations.follow_ends", lambda *args, on: None)
        bill("2025-03-02")
    end(contract, "2025-01-31")
    assert (months_owed(contract), Invoice.objects.get().instalments) == ([1, 2, 3], 3 * INSTALMENT)
    assert corrections.propose(contract, on=day("2025-03-05"), since=contract.start).pairs == []
    assert_owes_only_its_invoices(contract)


def test_the_contracts_file_takes_instalments_back_too():
    files.load(files.table(files.contract(grid="separate")))
    bill("2025-01-01")
    bill("2025-02-01")
    files.load(files.table(files.contract(end="2025-01-31")))
    assert months_owed(Contract.objects.get()) == [1]


def test_a_debit_that_is_with_the_bank_comes_back_as_credit():
    contract = supplied(2)
    [file] = collect("2025-02-15")
    file.fetched_at = file.created_at
    file.save()
    end(contract, "2025-01-31")
    execute(file)
    assert (ledger.balance(contract), list(audit())) == (-INSTALMENT, [])


@pytest.mark.parametrize("billing", ["annual", "monthly"])
def test_a_withdrawal_before_supply_leaves_nothing_owed_however_late_it_is_entered(billing):
    contract = supplied(3, billing=billing)
    owe(contract, "5", "2025-03-01", kind="fee")
    record_cash(contract, amount=Decimal(40), receipt="B1", on=day("2025-03-05"))
    withdraw(contract, on=day("2024-12-20"))
    assert (contract.void, ledger.balance(contract), vat_owed()) == (True, -40, 0)
    assert not Invoice.objects.standing().exists()
    call_command("export_accounts", "--json", stdout=(out := StringIO()))
    assert json.loads(out.getvalue()) == [{"contract": contract.number, "balance": "-40.00"}]
    execute(*pay_out("2027-01-31"))
    assert (ledger.balance(contract), list(audit())) == (0, [])


def test_a_void_contract_keeps_no_hold():
    contract = make_contract("avia-strom", smart=True, billing="monthly")
    bill("2025-02-01")
    assert Hold.objects.exists()
    withdraw(contract, on=day("2024-12-20"))
    assert (Hold.objects.count(), LedgerEntry.objects.count()) == (0, 0)


@pytest.mark.parametrize("is_returned", [False, True])
@pytest.mark.parametrize("billing", ["annual", "monthly"])
def test_a_withdrawal_leaves_nothing_owed_though_a_debit_is_with_the_bank(billing, is_returned):
    contract = supplied(2, billing=billing)
    [file] = collect("2025-02-15")
    fetch(file)
    withdraw(contract, on=day("2024-12-20"))
    assert (Invoice.objects.standing().count(), ledger.balance(contract)) == (0, 0)
    execute(file)
    for order in contract.orders.all() if is_returned else ():
        send_back(order, "2025-02-20", reason="MS02", charge="3")
    refunds = pay_out(str(timezone.localdate() + timedelta(days=30)))
    assert total(refund.total for refund in refunds) == (0 if is_returned else file.total)
    if refunds:
        execute(*refunds)
    assert (ledger.balance(contract), list(audit())) == (0, [])


def test_a_block_holds_for_an_instalment_that_is_requested_again():
    contract = supplied(2)
    block(contract, reason="Too high", items=[contract.entries.latest("pk")], on=day("2025-02-02"))
    for _ in range(2):
        end(contract, "2025-01-31")
        take_back_end(contract)
    assert decided(contract, "2025-03-01") == [(INSTALMENT, "debit"), (INSTALMENT, "block")]


def test_an_instalment_that_is_requested_again_is_not_this_months():
    contract = supplied(2)
    end(contract, "2025-01-31")
    take_back_end(contract)
    today = contract.entries.latest("pk").day
    assert instalments.next_request_on(contract, on=today) == today
    assert instalments.next_request_on(contract, on=day("2025-02-10")) == day("2025-03-01")
