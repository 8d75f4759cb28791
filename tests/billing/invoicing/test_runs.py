from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoicing import drafting, ledger, operations, runs, tasks
from billing.invoicing.models import BillRun, Hold, Invoice, LedgerEntry
from common.messages import RefusedError
from contracts.tariffs.models import Supplier
from tests.factories import (
    add_days,
    add_reading,
    add_series,
    bill,
    day,
    flat_epex,
    make_contract,
    year_of_supply,
)

pytestmark = pytest.mark.django_db


def september_in_kaernten(**options):
    contract = make_contract(
        start="2025-09-01",
        end="2025-09-30",
        smart=True,
        billing="monthly",
        area="kaernten",
        bonus="free_days",
        **options,
    )
    add_days(contract, "2025-09-01", "2025-09-29", "15")
    add_days(contract, "2025-09-30", "2025-09-30", "33.23")
    return contract


def holds():
    return {hold.contract.number: hold.reason for hold in Hold.objects.filter(subject="invoice")}


def test_a_floater_month_from_the_catalogue_to_the_ledger():
    contract = september_in_kaernten()
    add_series("epex_at", {"2025-08": "74.2910"})
    bill("2025-10-03")
    invoice = Invoice.objects.get()
    assert (invoice.number, invoice.kwh, invoice.gross) == (
        "AV-2025-000001",
        Decimal("468.230"),
        Decimal("141.82"),
    )
    assert (invoice.occasion, invoice.due_on) == ("final", day("2025-10-17"))
    assert ledger.balance(contract) == Decimal("141.82")
    energy = invoice.lines.get(kind="energy")
    [price] = energy.working["prices"]
    assert [Decimal(price[name]) for name in ("index", "factor", "fee")] == [
        Decimal(figure) for figure in ("74.2910", "1.07", "2.35")
    ]
    assert (price["month"], energy.working["sources"]) == ("2025-08-01", ["smart_meter"])


def test_an_invoice_keeps_the_names_that_it_was_issued_with():
    contract = year_of_supply(name="Muster Alt")
    bill("2026-01-05")
    contract.customer.name = "Muster Neu"
    contract.customer.save()
    assert Invoice.objects.get().snapshot["recipient"]["name"] == "Muster Alt"


def test_a_run_is_safe_to_repeat_and_numbers_have_no_gaps(settings):
    settings.BILLING_BATCH_SIZE = 2
    for number in range(7):
        year_of_supply(kwh=99_000 if number == 3 else 3500)
    first, second = bill("2026-01-05").progress(), bill("2026-01-05").progress()
    assert (first.contracts, first.done, first.issued, first.held, first.instalments) == (7, 7, 6, 1, 7)
    assert (second.issued, second.held, second.instalments) == (0, 1, 0)
    assert sorted(Invoice.objects.values_list("number", flat=True)) == [
        f"AV-2026-00000{n}" for n in range(1, 7)
    ]


def test_a_dry_run_reports_what_a_real_one_does_and_stores_none_of_it():
    year_of_supply()
    year_of_supply(kwh=99_000)
    dry = bill("2026-01-05", dry_run=True)
    assert not any(model.objects.exists() for model in (Invoice, LedgerEntry, Hold))
    assert sorted(dry.results.values_list("reason", flat=True)) == ["", "implausible_consumption"]
    assert dry.progress() == bill("2026-01-05").progress()


def test_later_periods_wait_behind_a_hold_which_clears_by_itself():
    contract = make_contract(smart=True, billing="monthly")
    flat_epex()
    add_days(contract, "2025-01-01", "2025-02-13", "10")
    add_days(contract, "2025-02-15", "2025-03-31", "10")
    bill("2025-04-01")
    bill("2025-04-02")
    assert (Invoice.objects.count(), holds()) == (1, {contract.number: "missing_consumption"})
    assert Hold.objects.get().since == day("2025-04-01")
    add_days(contract, "2025-02-14", "2025-02-14", "10")
    bill("2025-04-03")
    assert [i.kwh for i in Invoice.objects.order_by("number")] == [310, 280, 310]
    assert holds() == {}


def test_the_first_reason_that_applies_is_given():
    Supplier.objects.update(iban="")
    contract = make_contract(start="2027-01-01", end="2027-01-31", smart=True, billing="monthly")
    steps = [
        ("missing_consumption", lambda: add_days(contract, "2027-01-01", "2027-01-31", "100")),
        ("implausible_consumption", lambda: add_days(contract, "2027-01-01", "2027-01-31", "10")),
        ("missing_price", lambda: add_series("epex_at", {"2026-12": "100"})),
        ("missing_rate", lambda: type(contract).objects.update(grid="separate")),
        ("missing_issuer", lambda: Supplier.objects.update(iban="AT611904300234573201")),
    ]
    for reason, mend in steps:
        bill("2027-02-01")
        assert holds() == {contract.number: reason}
        mend()
    assert bill("2027-02-01").progress().issued == 1


def test_an_unexpected_fault_holds_that_contract_only(monkeypatch):
    broken, sound = year_of_supply(), year_of_supply()
    calculate = drafting.calculate
    monkeypatch.setattr(
        drafting,
        "calculate",
        lambda facts, *args: 1 / 0 if facts.number == broken.number else calculate(facts, *args),
    )
    without_terms = year_of_supply()
    without_terms.changes.all().delete()
    bill("2026-01-05")
    assert holds() == {broken.number: "error", without_terms.number: "missing_price"}
    assert Invoice.objects.get().contract == sound


def test_staff_release_an_implausible_consumption_and_nothing_else():
    large = year_of_supply(kwh=35_000)
    make_contract("avia-strom", end="2025-06-30")
    bill("2026-01-05")
    with pytest.raises(RefusedError, match="only an implausible"):
        operations.release(Hold.objects.get(reason="missing_consumption"), by=None, on=day("2026-01-06"))
    operations.release(large.holds.get(), by=None, on=day("2026-01-06"))
    assert (Invoice.objects.get().kwh, large.holds.count()) == (35_000, 0)


def test_values_finer_than_a_wh_carry_over_from_run_to_run():
    contract = make_contract("avia-strom", start="2025-01-31", smart=True, billing="monthly")
    add_days(contract, "2025-01-31", "2025-01-31", "1.0004")
    add_days(contract, "2025-02-01", "2025-02-27", "1")
    add_days(contract, "2025-02-28", "2025-02-28", "1.0004")
    bill("2025-02-01")
    bill("2025-03-01")
    assert [str(i.kwh) for i in Invoice.objects.order_by("pk")] == ["1.000", "28.001"]


def test_deferred_free_days_reach_back_over_earlier_runs():
    contract = make_contract("avia-strom", smart=True, billing="monthly")
    add_days(contract, "2025-01-01", "2025-12-31", "10")
    for on in ("2025-06-01", "2025-12-01", "2026-01-01"):
        bill(on)
    # 3,650 kWh x 6.575 ct x 16.44 %
    assert Invoice.objects.latest("pk").lines.get(kind="discount").net == Decimal("-39.45")


def test_a_contract_taken_over_is_billed_from_where_the_other_system_stopped():
    contract = make_contract("avia-strom", start="2023-01-01", billed_until=day("2024-12-31"))
    add_reading(contract, "2024-12-31", 7000, "annual")
    add_reading(contract, "2025-12-31", 10_000, "annual")
    bill("2026-01-05")
    invoice = Invoice.objects.get()
    assert (invoice.first_day, invoice.kwh) == (day("2025-01-01"), 3000)


def test_an_interim_invoice_needs_a_reading_and_leaves_the_plan():
    contract = year_of_supply()
    bill("2025-01-01")
    with pytest.raises(RefusedError, match="No reading"):
        operations.issue_interim(contract, last_day=day("2025-05-31"), on=day("2025-06-03"))
    add_reading(contract, "2025-05-31", 2500, "interim")
    invoice = operations.issue_interim(contract, last_day=day("2025-05-31"), on=day("2025-06-03"))
    assert (invoice.occasion, invoice.kwh, contract.plans.count()) == ("interim", 1500, 1)
    bill("2026-01-05")
    assert Invoice.objects.latest("pk").kwh == 2000


def test_the_number_of_queries_does_not_grow_with_the_batch():
    def queries():
        with CaptureQueriesContext(connection) as captured:
            bill("2026-01-05", dry_run=True)
        return len(captured)

    flat_epex()
    counts = []
    for _ in range(2):
        for _ in range(3):
            year_of_supply("hoffelner-natur-floater")
            add_days(make_contract(smart=True), "2025-01-01", "2025-12-31", "9")
        counts.append(queries())
    assert counts[0] == counts[1]


def test_a_run_that_stalled_is_resumed():
    year_of_supply()
    run = runs.plan_run(on=day("2026-01-05"))
    tasks.resume_runs()
    assert not Invoice.objects.exists()
    BillRun.objects.update(started_at=run.started_at - tasks.STALLED_AFTER)
    tasks.resume_runs()
    assert Invoice.objects.get().run.finished_at
