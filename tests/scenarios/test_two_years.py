"""Households through two years, with every amount worked out by hand.

AVIA Strom costs 6.575 ct and 2.9917 EUR a month net, less 16.44 % of the energy in the first year.
The grid operator bills separately.
"""

from decimal import Decimal

import pytest

from billing.invoicing import corrections, ledger
from billing.invoicing.models import Invoice
from billing.payments import dunning, ordering, plans
from billing.payments.models import DunningCase, Order
from contracts.agreements.operations import end_contract
from contracts.metering.models import Reading
from tests.billing.payments import bank
from tests.factories import add_reading, bill, day, make_contract
from tests.scenarios.books import assert_books_agree

pytestmark = pytest.mark.django_db


def debit_month(month, *, returned_for=None):
    """Bills on the 1st, and collects and pays out on the 15th."""
    first, due = day(f"{month}-01"), day(f"{month}-15")
    bill(str(first))
    plans.review(on=first)
    files = ordering.collect(due_by=due, today=first).files + ordering.pay_out(due_by=due, today=first).files
    bank.execute(*files)
    if returned_for:
        bank.send_back(
            Order.objects.get(contract=returned_for, file__in=files), day(f"{month}-20"), charge="3"
        )
    assert_books_agree()


def months(year, first, last):
    return [f"{year}-{month:02}" for month in range(first, last + 1)]


def test_two_years_end_at_a_zero_balance():
    steady, troubled = (make_contract("avia-strom", grid="separate") for _ in range(2))
    for contract in (steady, troubled):
        add_reading(contract, "2025-01-01", 0, "start")

    # Instalments of 27 EUR. April's debit comes back, and is dunned.
    for month in months(2025, 1, 4):
        debit_month(month, returned_for=troubled if month == "2025-04" else None)
    assert (ledger.balance(steady), ledger.balance(troubled)) == (0, 30)
    for on in ("2025-05-12", "2025-06-10"):
        dunning.run(on=day(on))
    case = DunningCase.objects.get()
    assert [reminder.is_last for reminder in case.reminders.order_by("pk")] == [False, True]
    fees = ledger.balance(troubled) - 30
    assert fees > 0

    # A payment plan stops dunning, and its three parts are debited beside the instalments.
    plans.grant(troubled, months=3, on=day("2025-06-11"), first_due=day("2025-07-15"))
    for month in months(2025, 7, 12):
        debit_month(month)
        dunning.run(on=day(f"{month}-28"))
    assert (troubled.payment_plans.get().state, case.reminders.count()) == ("paid", 2)
    assert (ledger.balance(steady), ledger.balance(troubled)) == (0, 0)

    # The annual invoice deducts the ten instalments that were requested.
    add_reading(steady, "2025-12-31", 3500, "annual")
    add_reading(troubled, "2025-12-31", 5000, "annual")
    debit_month("2026-01")
    assert [(i.gross, i.payable) for i in Invoice.objects.order_by("contract")] == [
        (Decimal("273.84"), Decimal("3.84")),
        (Decimal("372.72"), Decimal("102.72")),
    ]

    # The reading was 1,000 kWh too high: (263.00 + 35.90 - 43.24) x 1.2 instead of 372.72.
    reading = Reading.objects.get(value=5000)
    reading.value = 4000
    reading.save()
    corrections.correct(troubled, on=day("2026-01-25"))
    assert ledger.balance(troubled) == Decimal("306.79") - Decimal("372.72")

    # Both move out in November, having used little, and get a refund.
    for month in months(2026, 2, 11):
        debit_month(month)
    for contract, register in ((steady, 5500), (troubled, 6000)):
        end_contract(contract, last_day=day("2026-11-30"), reason="move")
        add_reading(contract, "2026-11-30", register, "end")
    debit_month("2026-12")
    final = Decimal("197.29")  # (131.50 + 32.91) x 1.2
    refunds = Order.objects.filter(day__gte="2026-12-01").order_by("contract")
    # From February the instalment rests on the corrected 4,000 kWh: (263.00 + 35.90) x 1.2 / 12.
    assert [order.amount for order in refunds] == [final - 11 * 27, final - 36 - 10 * 30]
    assert (ledger.balance(steady), ledger.balance(troubled)) == (0, 0)
    assert not steady.open_items.exists()
    assert not troubled.open_items.exists()
    paid = -sum(e.amount for e in troubled.entries.filter(kind__in=["payment", "payout", "returned"]))
    assert paid == Decimal("306.79") + final + 3 + fees
