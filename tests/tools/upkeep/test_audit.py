import json
from decimal import Decimal
from io import StringIO

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection, transaction
from django.db.models import F
from django.test.utils import CaptureQueriesContext

from billing.invoicing import corrections
from billing.invoicing.models import Invoice, InvoiceLine, LedgerEntry, NumberRange, OpenItem, Settlement
from billing.payments.models import BankTransaction, Booking, Order
from contracts.agreements.models import Contract
from contracts.document_store import kinds, store
from contracts.document_store.models import Document
from contracts.users.models import User
from tests.billing.payments.bank import collect, execute, owe, pay, send_back
from tests.billing.payments.scene import scene
from tests.factories import add_days, add_reading, bill, day, make_contract, year_of_supply
from tests.tools.upkeep.damage import drop_triggers, erase, findings
from tools.upkeep.audit import audit, base, guards

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _undone(db):
    """Damage is gone before the test's end checks the foreign keys."""
    with transaction.atomic():
        drop_triggers()
        yield
        transaction.set_rollback(True)


@pytest.fixture
def months():
    """January, February and March of one contract."""
    contract = make_contract("avia-strom", smart=True, billing="monthly")
    add_days(contract, "2025-01-01", "2025-03-31", 10)
    bill("2025-04-02")
    assert findings() == []
    return Invoice.objects.order_by("pk")


def remove(invoice):
    erase(OpenItem.objects.filter(entry__invoice=invoice))
    erase(LedgerEntry.objects.filter(invoice=invoice))
    erase(InvoiceLine.objects.filter(invoice=invoice))
    erase(Invoice.objects.filter(pk=invoice.pk))


def test_an_invoice_that_vanished_without_trace_leaves_a_gap_in_numbers_and_periods(months):
    remove(months[1])
    assert findings() == [
        "AV-2025-: number 2 is missing",
        "V000001: no invoice covers 2025-02-01 to 2025-02-28",
    ]


def test_the_latest_invoices_are_missed_too(months):
    for invoice in list(months)[1:]:
        remove(invoice)
    assert findings() == ["AV-2025-: numbers 2 to 3 are missing"]


def test_a_range_that_would_give_a_number_again(months):
    NumberRange.objects.update(last=2)
    assert findings() == ["AV-2025-: the range stands at 2, but 3 is issued"]


def test_overlapping_periods(months):
    months.filter(number="AV-2025-000002").update(first_day=day("2025-01-31"))
    assert findings("periods") == [
        "V000001: AV-2025-000002 overlaps: it begins on 2025-01-31, before 2025-02-01"
    ]


def test_days_that_were_billed_elsewhere_as_well(months):
    Contract.objects.update(billed_until=day("2025-01-15"))
    assert "AV-2025-000001 overlaps" in findings("periods")[0]


def test_lines_against_totals(months):
    first, second, third = months
    first.lines.filter(position=1).update(net=F("net") + 1)
    erase(second.lines.filter(position=1))
    months.filter(pk=third.pk).update(vat=third.vat + 1, gross=third.gross + 1)
    found = findings("totals")
    assert found[0] == f"{first}: net is {first.net}, should be {first.net + 1}"
    assert found[1] == f"{second}: a line is missing"
    assert found[-1] == f"{third}: VAT is {third.vat + 1}, should be {third.vat}"


def test_invoices_against_the_ledger(months):
    first, second, third = months
    LedgerEntry.objects.filter(invoice=first).update(amount=1)
    erase(LedgerEntry.objects.filter(invoice=second))
    erase(months.filter(pk=third.pk))
    assert findings("ledger") == [
        f"{first}: its entry's amount is 1.00, should be {first.gross}",
        f"{second}: is not in the ledger",
        f"invoice:{third}: has no invoice",
    ]
    assert findings("totals") == [f"invoice with id {third.pk}: is gone, but its lines are there"]


def test_a_cancellation_against_its_invoice(months):
    contract = months[0].contract
    add_days(contract, "2025-02-10", "2025-02-10", 20)
    cancellation, _ = corrections.correct(contract, on=day("2025-04-10"), since=day("2025-01-01"))
    assert findings() == []
    months.filter(pk=cancellation.pk).update(kwh=-1)
    cancellation.lines.filter(position=1).update(quantity=-1)
    LedgerEntry.objects.filter(invoice=cancellation).update(amount=-1)
    assert findings("cancellations") == [
        "AV-2025-000004: kwh is -1.000, should be -280.000",
        "AV-2025-000004: its lines are not those of AV-2025-000002, negated",
    ]
    assert "V000001: invoice:AV-2025-000004 does not cancel out the entry that it reverses" in findings()


@pytest.mark.parametrize("end", [None, "2025-12-31"])
def test_instalments_against_their_deduction(end):
    contract = make_contract("avia-strom", end=end)
    add_reading(contract, "2025-01-01", 0, "start")
    for on in ("2025-11-01", "2025-12-01"):
        bill(on)
    add_reading(contract, "2025-12-31", 3000, "annual")
    bill("2026-01-05")
    assert findings() == []
    november = contract.entries.earliest("pk")
    contract.entries.filter(pk=november.pk).update(towards=None)
    assert findings() == [
        f"V000001: the deduction on AV-2026-000001 is {2 * november.amount}, should be {november.amount}"
    ]
    contract.invoices.update(instalments=november.amount)
    assert "the deduction of instalments" in findings("totals")[0]


def test_open_items_against_settlements():
    contract = make_contract()
    item = owe(contract, 80, "2026-01-15")
    pay(contract, 30, "2026-01-16")
    assert findings() == []
    OpenItem.objects.update(amount=49)
    assert findings() == [
        f"V000001: the open amount of {item.key} is 49.00, should be 50.00",
        "V000001: the sum of the open items is 49.00, should be 50.00",
    ]
    Settlement.objects.update(amount=31)
    assert "of -30.00 is settled with -31.00" in findings()[0]


def test_returns_charges_plans_and_reminders_raise_no_alarm():
    scene()
    assert findings() == []


@pytest.mark.parametrize(
    ("damage", "found"),
    [
        (lambda: BankTransaction.objects.update(amount=81), "is matched with 81.00, but 80.00 is booked"),
        (lambda: BankTransaction.objects.update(state="open"), "is open with 80.00, but 80.00 is booked"),
        (lambda: erase(Booking.objects.all()), "rests on no bank transaction"),
        (lambda: Order.objects.update(state="withdrawn"), "is withdrawn, and the ledger says otherwise"),
        (lambda: Order.objects.update(amount=79), "the sum of its orders is 79.00, should be 80.00"),
        (lambda: erase(Order.objects.all()), "the number of its orders is 0, should be 1"),
        (lambda: OpenItem.objects.update(in_transit=True), "has no order there"),
    ],
)
def test_bank_bookings(damage, found):
    contract = make_contract("avia-strom")
    for due in ("2026-01-15", "2026-02-15"):
        owe(contract, 80, due)
    execute(*collect("2026-01-15"))
    assert findings() == []
    damage()
    assert found in "\n".join(findings("bank"))


def test_a_return_that_is_read_before_its_debit_raises_no_alarm():
    contract = make_contract("avia-strom")
    owe(contract, 80, "2026-01-15")
    collect("2026-01-15")
    send_back(contract.orders.get(), "2026-01-19", charge="3.50")
    assert (contract.orders.get().charge, findings()) == (Decimal("3.50"), [])


def test_files_against_their_hashes(monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "note", kinds.Kind("Note", lambda document: b"%PDF", None))
    contract = make_contract()
    _, changed, lost, _ = documents = [
        store.create_document(Document(key=f"note:{n}", contract=contract, kind="note", date=contract.start))
        for n in range(4)
    ]
    for document in documents[:3]:
        store.stored_pdf(document)
    for document in (changed, lost):
        default_storage.delete(document.path)
    default_storage.save(changed.path, ContentFile(b"%PDG"))
    assert [finding.partition(": ")[0] for finding in findings()] == ["note:1", "note:2"]


def test_missing_triggers_and_constraints():
    with connection.cursor() as cursor:
        cursor.execute("DROP INDEX period_billed_once")
    found = findings("guards")
    assert "billing_invoice: period_billed_once is missing or switched off" in found
    assert "billing_invoiceline: no_late_lines is missing or switched off" in found
    assert any(finding.startswith("billing_ledgerentry") for finding in found)


def test_queries_grow_with_batches_and_batches_miss_nothing(monkeypatch):
    counts = []
    for more in (1, 4):
        for _ in range(more):
            year_of_supply()
        bill("2026-01-05")
        with CaptureQueriesContext(connection) as queries:
            list(audit(recalculate=True))
        counts.append(len(queries))
    assert counts[0] == counts[1]
    monkeypatch.setattr(base, "BATCH_SIZE", 2)
    InvoiceLine.objects.filter(position=1).update(net=0)
    assert len(findings("totals")) == 5


def test_the_command_lists_findings_and_fails():
    out = StringIO()
    with pytest.raises(CommandError, match="found: guards"):
        call_command("audit", "--json", stdout=out)
    assert {finding["check"] for finding in json.loads(out.getvalue())["findings"]} == {"guards"}


def test_warnings_alone_do_not_fail_the_command(monkeypatch, settings):
    monkeypatch.setattr(guards, "check", tuple)
    User.objects.create_user("demo@example.org", is_demo=True)
    call_command("audit", stdout=(out := StringIO()))
    for warning in (
        "sample tax and bank details",
        "the demo's logins",
        "EMAIL_URL is not set",
        "Findings: 0.",
    ):
        assert warning in out.getvalue()
    settings.EMAIL_URL = "smtp://mail.example.org"
    call_command("audit", stdout=(out := StringIO()))
    assert "EMAIL_URL" not in out.getvalue()
