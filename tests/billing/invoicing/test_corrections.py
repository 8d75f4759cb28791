from decimal import Decimal

import pytest

from billing.invoicing import corrections, ledger, tasks
from billing.invoicing.models import Hold, Invoice, LedgerEntry, OpenItem
from common.messages import RefusedError
from contracts.agreements.operations import change_terms, end_contract, take_back_end
from contracts.metering.models import Reading
from contracts.tariffs.models import PriceVersion, Rate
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
ON = day("2026-06-01")


def flagged():
    return sorted({str(flag.invoice.first_day) for flag in corrections.open_flags()})


def change(row, **fields):
    for name, value in fields.items():
        setattr(row, name, value)
    row.save()


def pay(contract, amount):
    fields = {"key": "paid", "kind": "payment", "day": ON, "due_on": ON}
    ledger.post([LedgerEntry(contract=contract, amount=-amount, **fields)])


@pytest.fixture
def quarter():
    """January to March 2025 on a floater, billed monthly."""
    contract = make_contract(smart=True, billing="monthly", end="2025-03-31", grid="separate")
    flat_epex()
    add_days(contract, "2025-01-01", "2025-03-31", "10")
    bill("2025-04-01")
    return contract


def test_a_corrected_reading_reissues_both_invoices_and_payments_carry_over():
    contract = year_of_supply(end="2026-03-31", grid="separate")
    add_reading(contract, "2026-03-31", 5500, "end")
    bill("2026-04-05")
    paid = ledger.balance(contract)
    pay(contract, paid)
    change(Reading.objects.get(reason="annual"), value=4000)
    assert flagged() == ["2025-01-01", "2026-01-01"]

    # 500 kWh move into the second year, and lose their 16.44 % of 6.575 ct: 6.48 EUR gross.
    assert abs(corrections.propose(contract, on=ON).difference - Decimal("6.48")) <= Decimal("0.02")
    documents = corrections.correct(contract, on=ON)
    assert [(d.status, d.kwh) for d in documents] == [
        ("cancellation", -3500),
        ("cancellation", -1000),
        ("issued", 3000),
        ("issued", 1500),
    ]
    assert [int(i.number[-6:]) for i in Invoice.objects.order_by("pk")] == [1, 2, 3, 4, 5, 6]
    assert sum(line.net for line in documents[0].lines.all()) == documents[0].net
    [left] = OpenItem.objects.all()
    assert (left.entry.invoice, left.amount) == (documents[3], documents[2].gross + documents[3].gross - paid)
    assert (flagged(), corrections.correct(contract, on=ON)) == ([], [])


def test_a_changed_price_reissues_only_what_differs(quarter):
    add_series("epex_at", {"2025-02": "200"})
    assert flagged() == ["2025-02-01", "2025-03-01"]
    [pair] = corrections.propose(quarter, on=ON).pairs
    assert (pair.old.first_day, pair.difference) == (
        day("2025-02-01"),
        Decimal("35.95"),
    )  # 280 x 10.7 ct x 1.2
    assert len(corrections.correct(quarter, on=ON)) == 2
    assert bill("2026-06-02").progress().issued == 0


def test_no_difference_no_new_invoice(quarter):
    add_series("epex_at", {"2025-01": "200"})  # the first month takes December's mean
    assert flagged()
    tasks.review_flags()
    assert (flagged(), Invoice.objects.count()) == ([], 3)


@pytest.mark.parametrize(
    ("alter", "touched"),
    [
        (lambda c: add_days(c, "2025-02-03", "2025-02-03", "11"), ["2025-02-01"]),
        (lambda c: add_days(c, "2025-02-03", "2025-02-03", "10"), []),
        (lambda c: change_terms(c, valid_from=day("2025-03-10"), direct_debit=False), ["2025-03-01"]),
        (lambda c: change(PriceVersion.objects.get(tariff__code="avia-strom"), energy_price=9), []),
        (
            lambda c: change(Rate.objects.filter(area__code="linz", first_day="2025-01-01").first(), value=9),
            [],
        ),
        (lambda c: add_series("epex_at", {"2025-04": "1"}), []),
        (lambda c: change(c, annual_kwh=1), []),
    ],
)
def test_only_the_invoices_that_a_change_touches_are_flagged(quarter, alter, touched):
    alter(quarter)
    assert flagged() == touched


def test_a_changed_rate_touches_its_area_only():
    in_linz, _ = year_of_supply(), year_of_supply(area="graz")
    bill("2026-01-05")
    change(
        Rate.objects.get(area__code="linz", component="loss", first_day="2025-01-01"), value=Decimal("0.516")
    )
    assert corrections.open_flags().get().invoice.contract == in_linz
    assert corrections.propose(in_linz, on=ON).difference == Decimal("4.20")


def test_an_end_that_is_entered_late_cancels_what_came_after_it(quarter):
    end_contract(quarter, last_day=day("2025-02-10"), reason="move")
    corrections.correct(quarter, on=ON)
    standing = Invoice.objects.standing().order_by("first_day")
    assert [(i.kwh, i.occasion) for i in standing] == [(310, "monthly"), (100, "final")]
    assert ledger.balance(quarter) == sum(i.gross for i in standing)


def test_nothing_is_cancelled_that_cannot_be_recalculated():
    contract = year_of_supply()
    bill("2026-01-05")
    Reading.objects.get(reason="start").delete()
    with pytest.raises(RefusedError, match="No reading"):
        corrections.correct(contract, on=ON)
    assert (Invoice.objects.count(), flagged()) == (1, ["2025-01-01"])


def test_an_invoice_that_is_being_debited_waits_for_the_statement(quarter):
    OpenItem.objects.update(in_transit=True)
    add_series("epex_at", {"2025-02": "200"})
    with pytest.raises(RefusedError, match="with the bank"):
        corrections.correct(quarter, on=ON)


def test_a_contract_that_goes_on_after_its_final_invoice_waits_for_the_correction():
    contract = make_contract(tariff="avia-strom", grid="separate")
    add_reading(contract, "2025-01-01", 0, "start")
    bill("2025-11-05")
    bill("2025-12-05")
    requested = ledger.balance(contract)
    end_contract(contract, last_day=day("2025-11-30"), reason="customer")
    add_reading(contract, "2025-11-30", 3200, "end")
    bill("2025-12-10")
    take_back_end(contract)
    add_reading(contract, "2025-12-31", 3500, "annual")

    bill("2026-01-05")
    assert Invoice.objects.get().occasion == "final"
    assert Hold.objects.get().reason == "error"

    corrections.correct(contract, on=day("2026-01-05"))
    bill("2026-01-06")
    year = Invoice.objects.standing().get()
    assert (year.last_day, year.instalments) == (day("2025-12-31"), requested)
    # 16.44 % of 3,500 kWh at 6.575 ct
    assert [line.net for line in year.lines.filter(kind="discount")] == [Decimal("-37.83")]
    assert not Hold.objects.exists()


def test_a_final_invoice_with_the_figures_of_a_monthly_one_is_still_reissued(quarter):
    take_back_end(quarter)
    add_days(quarter, "2025-04-01", "2025-04-30", "10")
    bill("2025-05-01")
    assert Invoice.objects.count() == 3

    corrections.correct(quarter, on=day("2025-05-01"))
    bill("2025-05-02")
    assert [invoice.occasion for invoice in Invoice.objects.standing()] == ["monthly"] * 4


def test_a_hold_says_why_it_needs_days_that_were_billed_elsewhere():
    contract = make_contract(tariff="avia-strom", grid="separate", billed_until=day("2025-06-30"))
    add_reading(contract, "2025-06-30", 1700, "interim")
    add_reading(contract, "2025-12-31", 3500, "annual")
    bill("2026-01-05")
    assert "Free days or a yearly allowance need the use since" in str(Hold.objects.get().detail)

    add_reading(contract, "2025-01-01", 0, "start")
    bill("2026-01-06")
    assert Invoice.objects.get().kwh == 1800
