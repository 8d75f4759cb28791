from decimal import Decimal

import pytest

from billing.invoicing import instalments, ledger, outlook
from billing.invoicing.models import Hold, Invoice, LedgerEntry
from common.messages import RefusedError
from contracts.agreements.operations import end_contract
from contracts.tariffs.models import PriceVersion, Tariff
from tests.factories import add_days, add_reading, bill, day, make_contract, year_of_supply

pytestmark = pytest.mark.django_db


def requested(contract):
    return list(contract.entries.filter(kind="instalment").order_by("pk").values_list("amount", flat=True))


def test_the_first_plan_rests_on_the_forecast_and_each_month_is_requested_once():
    contract = make_contract("avia-strom", grid="separate")
    for on in ("2024-12-31", "2025-01-01", "2025-01-20", "2025-02-03"):
        bill(on)
    # (3,500 x 6.575 ct + 12 x 2.9917) x 1.2 / 12 = 26.60; the deferred free days are left out.
    assert requested(contract) == [27, 27]
    assert (contract.plans.get().kwh, contract.entries.first().vat) == (3500, Decimal("4.50"))


def test_monthly_and_feed_in_contracts_pay_none():
    make_contract("avia-strom", smart=True, billing="monthly")
    make_contract("feed-in-agreed", feed_in_ct=5)
    bill("2025-01-15")
    assert not LedgerEntry.objects.exists()


def test_without_any_price_no_instalment_is_guessed():
    make_contract()
    bill("2025-01-15")
    assert (Hold.objects.get().subject, LedgerEntry.objects.count()) == ("instalment", 0)


def test_the_annual_invoice_deducts_what_was_requested_for_its_period():
    contract = make_contract("avia-strom", grid="separate")
    add_reading(contract, "2025-01-01", 0, "start")
    for on in [*(f"2025-{month:02}-01" for month in range(1, 13)), "2026-01-01"]:
        bill(on)
    add_reading(contract, "2025-12-31", 5000, "annual")
    bill("2026-01-20")
    invoice, plan = Invoice.objects.get(), instalments.current_plan(contract)
    # 328.75 + 35.90 - 54.05 net. January's instalment belongs to the next year.
    assert (invoice.gross, invoice.instalments, invoice.instalments_vat) == (Decimal("372.72"), 324, 54)
    assert (invoice.entry.amount, invoice.entry.vat) == (Decimal("48.72"), Decimal("8.12"))
    assert ledger.balance(contract) == Decimal("372.72") + 27
    assert (plan.kwh, plan.amount, plan.previous_amount) == (5000, 36, 27)


def test_a_final_invoice_also_deducts_what_was_requested_after_the_end():
    contract = make_contract("avia-strom", grid="separate", smart=True)
    add_days(contract, "2025-01-01", "2025-01-31", "10")
    for month in (1, 2, 3):
        bill(f"2025-0{month}-01")
    end_contract(contract, last_day=day("2025-01-31"), reason="move")
    bill("2025-03-10")
    invoice = Invoice.objects.get()
    assert (invoice.instalments, ledger.balance(contract)) == (81, invoice.gross)


def test_a_real_invoices_totals():
    """The first page of a real bill: 1,491.20 net, 1,072.00 of instalments, 717.44 to pay."""
    Tariff.objects.update(free_days=0)
    PriceVersion.objects.filter(tariff__code="avia-strom").update(
        energy_price=40,
        quoted_gross=False,
        base_price=0,
        e_communication_reduction=0,
        direct_debit_reduction=0,
    )
    contract = year_of_supply(kwh=3728, grid="separate")
    instalments.adjust(contract, on=day("2025-01-01"), amount=Decimal(1072))
    bill("2025-01-01")
    bill("2026-01-01")
    invoice = Invoice.objects.get()
    assert [str(figure) for figure in (invoice.net, invoice.vat, invoice.gross)] == [
        "1491.20",
        "298.24",
        "1789.44",
    ]
    assert (invoice.instalments_vat, invoice.payable) == (Decimal("178.67"), Decimal("717.44"))


def test_the_instalment_can_be_adjusted_once_a_quarter():
    contract = make_contract("avia-strom", grid="separate")
    bill("2025-01-01")
    assert instalments.adjust(contract, on=day("2025-01-10"), kwh=Decimal(7000)).amount == 50
    with pytest.raises(RefusedError, match="2025-04-01"):
        instalments.adjust(contract, on=day("2025-03-31"), amount=Decimal(30))
    with pytest.raises(RefusedError, match="whole euros"):
        instalments.adjust(contract, on=day("2025-04-01"), amount=Decimal("30.50"))
    bill("2025-02-01")
    instalments.adjust(contract, on=day("2025-04-01"), amount=Decimal(30))
    bill("2025-04-02")
    assert requested(contract) == [27, 50, 30]


def test_a_rise_can_be_refused_once():
    contract = year_of_supply(kwh=5000, grid="separate")
    bill("2025-12-01")
    bill("2026-01-01")
    assert instalments.refuse_rise(contract, on=day("2026-01-10")).amount == 27
    with pytest.raises(RefusedError, match="no rise"):
        instalments.refuse_rise(contract, on=day("2026-01-11"))
    bill("2026-02-01")
    assert requested(contract) == [27, 36, 27]


def test_part_of_a_year_is_scaled_by_the_profile():
    contract = make_contract("avia-strom", start="2025-07-01", grid="separate")
    add_reading(contract, "2025-07-01", 0, "start")
    add_reading(contract, "2025-12-31", "483.181", "annual")  # July to December are 48.3181 % of H0's 2025
    bill("2026-01-01")
    assert instalments.current_plan(contract).kwh == 1000


def test_a_forecast_sets_the_year_against_the_instalments_so_far():
    contract = make_contract("avia-strom", grid="separate", annual_kwh=5000)
    bill("2025-01-01")
    found = outlook.forecast(contract, on=day("2025-01-10"))
    assert (found.bill.gross, found.instalments) == (Decimal("372.72"), 36)


def test_an_estimated_reading_is_marked_on_the_invoice():
    contract = make_contract("avia-strom")
    add_reading(contract, "2025-01-01", 1000, "start")
    assert outlook.estimate_reading(contract, day=day("2025-12-31"), reason="annual").value == 4500
    bill("2026-03-01")
    assert Invoice.objects.get().snapshot["metering"][0]["readings"][1]["origin"] == "estimated"
