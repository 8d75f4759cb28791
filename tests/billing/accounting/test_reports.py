from datetime import timedelta
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from billing.accounting import claims, closing, reports
from billing.accounting.chart import load_default_accounts
from billing.accounting.models import Account
from billing.accounting.postings import postings
from billing.invoicing import corrections, ledger
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import dunning, files, operations, plans
from billing.payments.models import Order
from common.messages import RefusedError
from tests.billing.accounting.books import ALWAYS, debit_balances, table
from tests.billing.payments.bank import collect, execute, invoiced, owe, pay, pay_out, send_back
from tests.factories import add_days, add_reading, bill, day, make_contract, with_vat_number, year_of_supply
from tools.upkeep.audit import accounts as audit_accounts
from tools.upkeep.audit import books as audit_books

pytestmark = pytest.mark.django_db


def test_an_invoice_clears_its_instalments_and_splits_by_kind():
    contract = year_of_supply(end="2025-12-31", grid="separate")
    bill("2025-03-01")
    requested = contract.entries.get().amount
    assert debit_balances()["2000"] == requested
    bill("2026-01-02")
    # 3,500 kWh at 6.575 ct, twelve months at 2.9917, 16.44 % off the energy, and 20 % on 228.20.
    expected = {"4000": "-230.13", "4010": "-35.90", "4400": "37.83", "3500": "-45.64", "2000": "273.84"}
    assert debit_balances() == {number: Decimal(amount) for number, amount in expected.items()}
    vat = {(row["Month"], str(row["For VAT"])): row["VAT owed"] for row in table(reports.vat_summary, ALWAYS)}
    in_instalment = round(requested / 6, 2)
    assert list(vat.values()) == [in_instalment, Decimal("45.64"), -in_instalment]
    assert [month for month, _ in vat] == ["2025-03", "2026-01", "2026-01"]


@pytest.mark.parametrize(
    ("vat", "account", "owed"), [("exempt", "5000", None), ("reverse_charge", "5010", Decimal("6.20"))]
)
def test_feed_in_is_a_purchase_and_is_paid_out(vat, account, owed):
    producer = make_contract(
        "feed-in-agreed",
        smart=True,
        billing="monthly",
        feed_in_ct=Decimal(10),
        feed_in_vat=vat,
        supplier=make_contract(start="2027-01-01").supplier,
    )
    add_days(with_vat_number(producer), "2025-01-01", "2025-01-31", "10")
    bill("2025-02-03")
    execute(*pay_out("2025-02-17"))
    assert debit_balances() == {account: 31, "2800": -31}
    [row] = table(reports.vat_summary, ALWAYS)
    assert (row["Net"], row["VAT owed"], row["Reverse-charge VAT, owed and deductible"]) == (-31, 0, owed)


def test_cash_charges_and_reversals_reach_their_accounts():
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-01-15")
    execute(*collect("2026-01-15"))
    send_back(Order.objects.get(), "2026-01-19", charge="3")
    operations.record_cash(contract, amount=Decimal(50), receipt="1", on=day("2026-01-20"))
    assert debit_balances() == {"2000": 33, "2700": 50, "3200": -80, "4860": -3}
    for entry in operations.cancellable(contract):
        operations.cancel(entry, reason="Mistake", on=day("2026-01-21"))
    assert debit_balances() == {"2000": 80, "3200": -80}


@pytest.mark.parametrize("kind", sorted(set(LedgerEntry.Kind.values) - {"invoice", "cancellation"}))
def test_every_kind_of_entry_has_an_account(kind):
    owe(make_contract(), "12", "2026-01-15", kind=kind)
    assert debit_balances()["2000"] == 12


def test_staffs_accounts_stand_and_a_suppliers_own_goes_first():
    owe(own := make_contract("avia-strom"), "10", "2026-01-15")
    owe(make_contract("energieag-fairteiler"), "20", "2026-01-15")
    Account.objects.filter(purpose="receivables").update(number="2001")
    Account.objects.create(purpose="receivables", supplier=own.supplier, number="2050", name="Own")
    load_default_accounts()
    assert debit_balances() == {"2050": 10, "2001": 20, "3200": -30}
    assert len(table(reports.journal, ALWAYS, supplier=own.supplier)) == 1
    assert set(Account.objects.values_list("purpose", flat=True)) == set(Account.Purpose.values)


@pytest.mark.parametrize(
    ("on", "column", "amount"),
    [
        ("2026-01-15", "Not overdue", 80),
        ("2026-01-16", "1 to 30 days", 80),
        ("2026-02-14", "1 to 30 days", 50),
        ("2026-02-15", "31 to 60 days", 50),
        ("2026-04-16", "Over 90 days", 50),
    ],
)
def test_open_items_as_of_any_day(on, column, amount):
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-01-15")
    pay(contract, "30", "2026-02-01")
    pay(contract, "50", "2026-05-01")
    [row] = table(reports.open_items, on=day(on))
    assert row[column] == row["Open amount"] == amount
    assert (
        table(reports.open_items, on=day("2026-05-01"))
        == table(reports.open_items, on=day("2025-12-31"))
        == []
    )


def test_the_command_writes_all_reports_and_a_name_stays_text(tmp_path):
    invoiced(name="=1+1")
    for file_format in ("csv", "xlsx"):
        call_command(
            "export_books",
            "--to=2026-01-31",
            f"--output={tmp_path}/out",
            f"--format={file_format}",
            stdout=StringIO(),
        )
    assert len(list((tmp_path / "out").iterdir())) == 6
    assert ";'=1+1;" in (tmp_path / "out/open-items-2026-01-31.csv").read_text()
    book = CalamineWorkbook.from_path(tmp_path / "out/journal-2026-01-01-2026-01-31.xlsx")
    assert "=1+1" in book.get_sheet_by_index(0).to_python()[1]
    with pytest.raises(CommandError, match="no period"):
        call_command("export_books", "--from=2026-02-01", "--to=2026-01-31", f"--output={tmp_path}")


def _correct(contract, on, amount):
    reading = contract.metering_point.meters.get().readings.get(reason="annual")
    reading.delete()
    add_reading(contract, "2025-12-31", 3000 + int(amount) * 7, "annual")
    corrections.correct(contract, on=on, since=contract.start)


def _return_latest(contract, on, amount):
    if order := contract.orders.filter(state__in=["submitted", "booked"]).last():
        send_back(order, str(on), charge="2.50")
        files.release(order)


def _statement(contract, on, amount):
    execute(*{order.file for order in contract.orders.filter(state="submitted")})


def _debts(contract):
    return list(contract.open_items.filter(amount__gt=0).values_list("pk", flat=True))


EVENTS = {
    "bill": lambda contract, on, amount: bill(str(on)),
    "collect": lambda contract, on, amount: collect(str(on)),
    "pay_out": lambda contract, on, amount: pay_out(str(on), only=[contract.pk]),
    "statement": _statement,
    "return": _return_latest,
    "transfer": lambda contract, on, amount: pay(contract, amount, str(on - timedelta(20))),
    "dun": lambda contract, on, amount: (plans.review(on=on), dunning.run(on=on)),
    "plan": lambda contract, on, amount: plans.grant(contract, months=3, on=on),
    "correct": _correct,
    "close": lambda contract, on, amount: closing.close_books(until=on, on=on),
    "write off": lambda contract, on, amount: claims.write_off(contract, _debts(contract), on=on),
}


@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.tuples(st.sampled_from(sorted(EVENTS)), st.integers(0, 30), st.decimals("0.01", "900", places=2)),
        min_size=6,
        max_size=12,
    )
)
def test_the_reports_agree_with_the_ledger_after_any_events(events):
    with transaction.atomic():
        contract, on = year_of_supply(), day("2026-01-02")
        bill("2025-12-01"), bill(str(on))
        days = [on]
        for event, wait, amount in events:
            days.append(on := on + timedelta(wait))
            try:
                EVENTS[event](contract, on, amount)
            except RefusedError:
                continue
        entries = list(LedgerEntry.objects.all())
        assert all(
            sum(part.amount for part in parts) == entry.amount for entry, parts in postings(ALWAYS, None)
        )
        assert debit_balances().get("2000", 0) == ledger.balance(contract)
        on_screen = {
            r["Account number"]: (r["Debit"] or 0) - (r["Credit"] or 0)
            for r in table(reports.account_sums, ALWAYS)
        }
        assert {number: amount for number, amount in on_screen.items() if amount} == debit_balances()
        vat = sum(row["VAT owed"] for row in table(reports.vat_summary, ALWAYS))
        assert vat == sum(entry.vat for entry in entries) == -debit_balances().get("3500", 0)
        for then in days:
            owed = sum(row["Open amount"] for row in table(reports.open_items, on=then))
            assert owed == sum(entry.amount for entry in entries if entry.booked_on <= then)
        assert reports.open_amounts(ALWAYS.last) == dict(OpenItem.objects.values_list("pk", "amount"))
        under_way = set(Order.objects.filter(state="submitted").values_list("item", flat=True))
        assert set(OpenItem.objects.filter(in_transit=True).values_list("pk", flat=True)) == under_way
        assert [*audit_accounts.check(), *audit_books.check()] == []
        transaction.set_rollback(True)
