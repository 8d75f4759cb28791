from io import StringIO

import pytest
from django.core.management import call_command

from billing.invoicing import ledger, run_outlook
from billing.invoicing.models import BillRun, Hold, Invoice
from tests.factories import add_days, add_series, bill, day, make_contract, year_of_supply
from tools.upkeep.audit import audit


@pytest.fixture
def billing(clerk, today):
    today("2026-01-20")
    return clerk("Billing")


def test_a_back_dated_run_is_questioned_and_taken_back(billing):
    held = make_contract("avia-strom", end="2025-12-31")
    bill("2026-01-20")
    late, closed = (
        make_contract("avia-strom", start="2025-11-01"),
        make_contract("avia-strom", end="2025-01-31", smart=True),
    )
    add_days(closed, "2025-01-01", "2025-01-31", "10")
    shown = billing.preview("billing_billrun_start", day="2025-11-15", dry_run="")
    assert "is before the last real run, of 20 Jan 2026" in shown
    assert "due on 29 Nov 2025 1 Gross" in shown
    assert "Tick the box" in billing.confirm()
    billing.confirm(is_meant="yes")
    assert (late.entries.get().day, late.entries.get().due_on) == (day("2025-11-15"), day("2026-02-03"))
    assert Hold.objects.get().contract == held

    billing.take_back(BillRun.objects.first())
    assert (set(ledger.balances().values()), Invoice.objects.standing().count()) == ({0}, 0)
    bill("2026-01-20")
    assert ledger.balance(late) == late.plans.last().amount  # January's, and not November's again
    assert (Invoice.objects.standing().get().issued_on, list(audit())) == (day("2026-01-20"), [])

    call_command("bill", "--date", "2025-12-01", stdout=StringIO(), stderr=(warned := StringIO()))
    assert "before the last real run" in warned.getvalue()
    assert late.entries.latest("pk").due_on == day("2026-02-03")


def test_a_final_invoice_to_the_flat_that_was_left_is_questioned(db):
    contract = year_of_supply(end="2025-12-31", end_reason="move")
    found = [
        run_outlook.doubts_due(contract, on=day("2026-01-05")),
        run_outlook.foresee(on=day("2026-01-05")).doubts,
        run_outlook.doubts_of(bill("2026-01-05", dry_run=True)),
    ]
    assert [[doubt.values["contract"] for doubt in doubts] for doubts in found] == [[contract.number]] * 3


def test_only_what_a_dry_run_showed_is_issued_and_the_rest_is_asked_again(billing):
    shown, floater = year_of_supply(), make_contract(start="2025-08-01", end="2025-09-30", smart=True)
    add_days(floater, "2025-08-01", "2025-09-30", "10")
    add_series("epex_at", {"2025-06": 70, "2025-07": 88, "2025-08": 74})
    dry = bill("2026-01-20", dry_run=True)
    add_series("epex_at", {"2025-09": "9.85"})
    page = billing.step("billing_billrun_issue", dry)
    assert Invoice.objects.get().contract == shown
    assert "Held: a price is missing" in page
    assert "EPEX is 9.85 EUR/MWh for September 2025, but about 74 EUR/MWh" in page
    assert "have been issued" in billing.read(f"/admin/billing/billrun/{dry.pk}/issue/")
    billing.preview("billing_billrun_issue", BillRun.objects.first())
    billing.confirm(is_meant="yes")
    assert Invoice.objects.count() == 2
