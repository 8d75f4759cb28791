from decimal import Decimal

import pytest

from billing.invoicing import corrections, instalments, ledger, outlook
from billing.invoicing.models import Hold, Invoice, LedgerEntry
from common.messages import RefusedError
from contracts.agreements.reliefs import note_levy_relief
from contracts.tariffs.models import PriceVersion, Rate, Tariff
from tests.factories import add_reading, add_series, bill, day, make_contract, year_of_supply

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
    instalments.adjust(contract, on=day("2025-01-09"), amount=Decimal(500))  # a slip, mended in time
    assert instalments.correctable(contract)
    assert instalments.adjust(contract, on=day("2025-01-10"), kwh=Decimal(7000)).amount == 50
    bill("2025-02-01")
    assert not instalments.correctable(contract)
    with pytest.raises(RefusedError, match="2025-04-01"):
        instalments.adjust(contract, on=day("2025-03-31"), amount=Decimal(30))
    with pytest.raises(RefusedError, match="whole euros"):
        instalments.adjust(contract, on=day("2025-04-01"), amount=Decimal("30.50"))
    instalments.adjust(contract, on=day("2025-04-01"), amount=Decimal(30))
    bill("2025-04-02")
    assert requested(contract) == [27, 50, 30]


def test_an_amount_below_or_far_above_the_proposal_gets_a_warning():
    def said(amount, proposal):
        return str(instalments.warning_about(Decimal(amount), Decimal(proposal)) or "")

    assert "less than" in said(109, 110)
    assert "far more" in said(1100, 110)
    assert said(110, 110) == said(150, 110) == said(30, 12) == ""


def test_a_rise_can_be_refused_once():
    contract = year_of_supply(kwh=5000, grid="separate")
    bill("2025-12-01")
    bill("2026-01-01")
    assert instalments.refuse_rise(contract, on=day("2026-01-10")).amount == 27
    with pytest.raises(RefusedError, match="no rise"):
        instalments.refuse_rise(contract, on=day("2026-01-11"))
    bill("2026-02-01")
    assert requested(contract) == [27, 36, 27]
    lowered = contract.entries.get(kind="taken_back")
    assert (lowered.amount, lowered.vat) == (-9, Decimal("-1.50"))
    assert outlook.forecast(contract, on=day("2026-02-10")).instalments == 27 + 27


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


def misread(kwh=9500):
    """The instalment was 27 EUR, and rests on an invoice of so many kWh since 5 January 2026."""
    contract = year_of_supply(grid="separate", kwh=kwh)
    bill("2025-12-01")
    bill("2026-01-05")
    return contract


def correct_to(contract, kwh):
    reading = contract.metering_point.meters.get().readings.get(reason="annual")
    reading.value = 1000 + kwh
    reading.save()
    *_, invoice = corrections.correct(contract, on=day("2026-01-20"))
    return invoice, instalments.current_plan(contract)


def test_the_instalment_follows_a_corrected_invoice_which_says_so():
    invoice, plan = correct_to(misread(), 5000)
    assert (plan.kwh, plan.amount, plan.reason) == (5000, 36, "amended")  # (328.75 + 35.90) x 1.2 / 12
    assert invoice.snapshot["next_instalment"]["amount"] == 36


def test_a_rise_that_comes_from_a_correction_can_be_refused():
    contract = misread(3500)
    correct_to(contract, 5000)
    assert instalments.refuse_rise(contract, on=day("2026-01-21")).amount == 27


def test_refusing_after_a_correction_down_and_up_keeps_the_amount_from_before_the_invoice():
    contract = misread(5000)
    assert [correct_to(contract, kwh)[1].amount for kwh in (2000, 5000)] == [17, 36]
    assert instalments.refuse_rise(contract, on=day("2026-01-21")).amount == 27


def test_a_correction_leaves_the_amount_that_the_customer_has_chosen():
    contract = misread()
    instalments.adjust(contract, on=day("2026-01-10"), amount=Decimal(45))
    assert correct_to(contract, 5000)[1].amount == 45


def test_corrections_stay_below_the_amount_that_was_kept_by_refusing_a_rise():
    contract = misread()
    instalments.refuse_rise(contract, on=day("2026-01-10"))
    # 2,000 kWh: (131.50 + 35.90) x 1.2 / 12 = 16.74
    assert [correct_to(contract, kwh)[1].amount for kwh in (5000, 2000, 6000)] == [27, 17, 27]


def test_the_next_run_sets_the_instalment_anew_when_the_social_tariff_begins_and_when_it_ends():
    contract = make_contract("energieag-fairteiler", start="2026-04-01", grid="separate", annual_kwh=2900)
    add_series("social_reference", {"2026-Q2": 10})
    bill("2026-04-01")
    right = contract.social.create(notified=day("2026-04-10"))
    bill("2026-04-20")
    bill("2026-05-01")
    bill("2026-06-01")
    right.last_day = day("2026-06-30")
    right.save()
    bill("2026-07-01")
    # 2,900 kWh at 14.90 ct gross or at 6 ct net, and 4.62 EUR a month.
    assert requested(contract) == [41, 22, 22, 41]
    assert [plan.reason for plan in contract.plans.order_by("pk")] == ["start", "social", "social"]


def test_the_instalment_takes_rates_that_are_entered_for_days_to_come():
    before = make_contract("avia-strom", start="2026-12-01", annual_kwh=10_000)
    bill("2026-12-01")
    tax = Rate.objects.filter(component="electricity_tax", applies_to="household").latest("first_day")
    tax.pk, tax.first_day, tax.last_day, tax.value = (
        None,
        day("2027-01-01"),
        day("2027-12-31"),
        tax.value + 1,
    )
    tax.save()
    after = make_contract("avia-strom", start="2026-12-01", annual_kwh=10_000)
    bill("2026-12-02")
    # 1 ct on the nine tenths of 10,000 kWh that fall into 2027, with VAT, is 9 EUR a month.
    assert requested(after)[0] - requested(before)[0] in (8, 9, 10)


def test_the_instalment_follows_a_relief_from_the_levies():
    contract = make_contract("avia-strom", start="2026-03-01")
    bill("2026-03-01")
    note_levy_relief(contract, kind="exempt", first_day=day("2026-04-01"), last_day=day("2026-04-30"))
    bill("2026-04-01")
    bill("2026-05-01")
    first, relieved, last = contract.plans.order_by("pk")
    assert relieved.amount < min(first.amount, last.amount)
    assert (relieved.can_be_refused, last.can_be_refused) == (False, True)
