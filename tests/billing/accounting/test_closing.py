from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from billing.accounting import accrual_reports, accruing, downloads, reports
from billing.accounting.models import Account, Accrual, AccrualLine, Closing
from billing.invoicing import corrections
from billing.invoicing.models import LedgerEntry, Settlement
from billing.payments import operations
from common.framework.bulk import insert
from common.messages import RefusedError
from contracts.agreements.models import Customer
from contracts.tariffs.models import Supplier
from tests.billing.accounting.books import debit_balances, table
from tests.billing.payments.bank import owe, pay
from tests.factories import add_days, add_reading, bill, day, make_contract, year_of_supply
from tools.upkeep.audit import accounts, books, guards

pytestmark = pytest.mark.django_db

JANUARY = reports.days(day("2026-01-01"), day("2026-01-31"))


def close(until):
    said = StringIO()
    call_command("close_books", f"--until={until}", stdout=said, stderr=said)
    return said.getvalue()


def every_file(period):
    wanted = [(report, "csv") for report in downloads.REPORTS] + [("journal", "bmd"), ("journal", "rzl")]
    return [downloads.report_file(report, period, None, file_format) for report, file_format in wanted]


def test_a_closed_months_reports_never_change_and_late_entries_keep_their_dates():
    contract = year_of_supply(direct_debit=False)
    bill("2026-01-02")
    cash = operations.record_cash(contract, amount=Decimal(20), receipt="1", on=day("2026-01-05"))
    close("2026-01-31")
    closed = every_file(JANUARY)

    late = year_of_supply()
    bill("2026-01-15")
    pay(contract, "30", "2026-01-20")
    operations.cancel(cash, reason="Mistake", on=day("2026-01-21"))
    contract.metering_point.meters.get().readings.get(reason="annual").delete()
    add_reading(contract, "2025-12-31", 4000, "annual")
    corrections.correct(contract, on=day("2026-01-25"), since=contract.start)
    Customer.objects.update(name="Renamed")
    Supplier.objects.filter(pk=contract.supplier_id).update(name="Renamed")
    Account.objects.filter(purpose="receivables").update(number="2001", name="Renamed")
    close("2026-02-28")
    assert every_file(JANUARY) == closed

    request = late.entries.get(kind="instalment")
    assert (request.day, request.due_on, request.towards, request.booked_on) == tuple(
        map(day, ("2026-01-15", "2026-01-29", "2026-01-01", "2026-02-01"))
    )
    both = table(reports.journal, reports.days(JANUARY.start, day("2026-02-28")))
    assert {(row["Date"], row["Customer"]) for row in both if row["Dated on a closed day"]} == {
        (day("2026-02-01"), "Renamed")
    }
    paged = [
        table(reports.journal, reports.days(JANUARY.start, day("2026-02-28")), window=slice(n, n + 4))
        for n in (0, 4, 8)
    ]
    assert [row for page in paged for row in page] == both
    owed = sum(row["Open amount"] for row in table(reports.open_items, on=day("2026-02-01")))
    assert owed == sum(LedgerEntry.objects.values_list("amount", flat=True))
    assert [*guards.check(), *accounts.check(), *books.check()] == []


def test_closing_is_safe_to_repeat_and_the_database_guards_it():
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-01-15")
    assert "closed up to 2026-01-31." in close("2026-01-31")
    assert "2026-01-31 already" in close("2026-01-31")
    assert "2026-01-31 already" in close("2025-12-31")
    assert Closing.objects.count() == 1
    first, last = contract.entries.get(), JANUARY.last
    for forbidden in (
        lambda: insert(
            [LedgerEntry(contract=contract, key="late", kind="fee", day=last, due_on=last, amount=1)]
        ),
        lambda: insert([Settlement(debit=first, credit=first, amount=1, day=last)]),
        lambda: AccrualLine.objects.update(net=1),
        lambda: AccrualLine.objects.all().delete(),
        lambda: Accrual.objects.update(finished_at=None),
    ):
        with pytest.raises(IntegrityError, match="closed"), transaction.atomic():
            forbidden()
    with pytest.raises(RefusedError, match="stays as it is"):
        accruing.begin(last)
    with pytest.raises(CommandError, match="more than a year ahead"):
        close("2062-01-31")
    assert "is not over" in close("2026-12-31")


def test_the_accrual_is_what_was_unbilled_on_its_day_and_is_reversed_on_the_next():
    measured = year_of_supply(grid="separate")
    make_contract("avia-strom", grid="separate", annual_kwh=Decimal(2000))
    unpriced = make_contract("hoffelner-natur-floater", smart=True, billing="monthly")
    producer = make_contract(
        "feed-in-agreed",
        smart=True,
        billing="monthly",
        start="2025-12-01",
        feed_in_ct=Decimal(10),
        supplier=measured.supplier,
    )
    add_days(producer, "2025-12-01", "2025-12-31", "10")
    bill("2025-12-01")
    bill("2026-01-02")  # its invoices and instalments come after the day
    last = day("2025-12-31")
    accruing.begin(last)
    accruing.complete(last)
    accrual = accrual_reports.finished(last)
    missing, read, estimated, bought = table(accrual_reports.by_contract, accrual)
    assert (missing["Contract"], missing["Net"], missing["kWh"]) == (unpriced.number, None, None)
    assert missing["Why it cannot be calculated"]
    # 3,500 kWh at 6.575 ct, twelve months at 2.9917, and 16.44 % off the energy.
    assert (read["kWh"], read["Of it measured"], read["Net"]) == (3500, 3500, Decimal("228.20"))
    december = measured.entries.get(day="2025-12-01").amount
    assert read["Instalments requested, net"] == december - round(december / 6, 2)
    assert (estimated["kWh"], estimated["Of it measured"], bought["Net"]) == (2000, 0, -31)

    postings = table(accrual_reports.accrual_journal, accrual)
    assert {row["Date"] for row in postings} == {last, day("2026-01-01")}
    assert debit_balances(accrual, accrual_reports.accrual_journal) == {}
    on_the_day = {
        (r["Debit account"], r["Credit account"]): r["Amount"] for r in postings if r["Date"] == last
    }
    assert on_the_day["2250", "4000"] == Decimal("230.13") + Decimal("131.50")
    assert on_the_day["5000", "3350"] == 31
    assert on_the_day["3200", "2250"] == sum(row["Instalments requested, net"] for row in (read, estimated))
