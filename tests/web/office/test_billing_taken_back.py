"""After a mistake, its way back and the corrections, a contract stands like a twin without the mistake."""

from decimal import Decimal

import pytest
from django.db.models import Sum

from billing.invoicing import corrections, day_estimates, ledger
from billing.invoicing.models import Hold, Invoice
from common.intervals import WHOLE_DAY, DayValues, Quality, from_kwh
from contracts.metering.doubts import reading_doubts, reading_help
from contracts.metering.intervals import store_days
from contracts.metering.models import Reading
from exchange.correspondence.invoice_pdf.metering import measured, metering_notes
from tests.factories import add_days, add_reading, bill, day, make_contract, year_of_supply
from tools.upkeep.audit import audit

TODAY = day("2026-01-05")


@pytest.fixture
def billing(clerk, today):
    today("2026-01-05")
    return clerk("Billing")


def standing(contract):
    invoices = Invoice.objects.standing().filter(contract=contract).order_by("first_day")
    instalments = contract.entries.exclude(towards=None).aggregate(all=Sum("amount", default=0))["all"]
    return list(invoices.values_list("first_day", "last_day", "kwh", "gross")), ledger.balance(
        contract
    ) - instalments


def started(**options):
    contract = make_contract("avia-strom", grid="separate", **options)
    add_reading(contract, "2025-01-01", 1000, "start")
    return contract


def test_what_is_asked_about_a_reading(db, settings):
    point = started().metering_point
    point.meters.get().readings.create(day=day("2025-12-31"), value=4500, reason="annual")

    def asked(on, value):
        doubts = reading_doubts(
            point, day=day(on), value=Decimal(value), annual_kwh=Decimal(3650), reason="interim"
        )
        return " ".join(map(str, doubts))

    assert "roll-over, exchange or typo?" in asked("2026-01-10", 450)
    # Ten days allow 1,000 kWh and three times their 100.
    assert (asked("2026-01-10", 5800), "means 1301 kWh" in asked("2026-01-10", 5801)) == ("", True)
    assert "more than the later reading" in asked("2025-12-01", 4600)
    assert "500 kWh" in reading_help(point, until=TODAY)


def test_gas_without_its_factor_is_questioned(db):
    add_reading(gas := make_contract("avia-erdgas-floater", profile="HE"), "2025-01-01", 1000, "start")
    reading = {
        "day": day("2025-06-01"),
        "value": Decimal(1100),
        "annual_kwh": Decimal(9000),
        "reason": "start",
    }
    asked = [len([*reading_doubts(gas.metering_point, **reading, factor=f)]) for f in (None, Decimal(11))]
    assert asked == [1, 0]


def test_an_invoice_goes_with_the_reading_that_closed_it(billing):
    wrong, twin = started(end="2025-12-31"), started(end="2025-12-31")
    assert "typo?" in billing.preview("contracts_contract_reading", wrong, value="100", reason="end")
    billing.step("contracts_contract_reading", wrong, value="4500", reason="end")
    billing.step("contracts_contract_reading", wrong, value="5400", reason="end")
    bill("2026-01-05")
    assert "The reading is 4,500 again" in billing.take_back(wrong)
    assert "The reading is taken back" in billing.take_back(wrong)
    reading = Reading.including_taken_back.get(reason="end")
    assert "Taken back on" in billing.read(f"/admin/metering/reading/{reading.pk}/change/")
    corrections.correct(wrong, on=TODAY)
    assert standing(wrong) == standing(twin) == ([], 0)
    for contract in (wrong, twin):
        add_reading(contract, "2025-12-31", 4000, "end")
    bill("2026-01-05")
    assert standing(wrong) == standing(twin)
    assert (standing(wrong)[0][0][2], list(audit(recalculate=True))) == (3000, [])


def test_an_estimate_and_an_exchange_are_taken_back(billing):
    contract = started()
    shown = billing.preview("contracts_contract_estimate", contract)
    assert (billing.entries["day"], billing.entries["reason"]) == ("2025-12-31", "annual")
    assert "The estimated reading is 4,500 kWh" in shown
    billing.confirm()
    billing.step("contracts_contract_exchange", contract, last_value="4510", new_number="Z2", smart="on")
    bill("2026-01-05")
    billing.take_back(contract)
    billing.take_back(contract)
    corrections.correct(contract, on=TODAY)
    contract.metering_point.refresh_from_db()
    assert (standing(contract), contract.metering_point.smart_meter) == (([], 0), False)
    assert (Reading.objects.get().reason, Reading.including_taken_back.count()) == ("start", 4)


def test_an_interim_invoice_returns_to_the_year_that_was_billed_since(billing):
    wrong, twin = started(), started()
    billing.step("contracts_contract_interim", wrong, day="2025-06-30", value="3900")
    for contract in (wrong, twin):
        add_reading(contract, "2025-12-31", 4500, "annual")
    bill("2026-01-05")
    assert "The interim invoice is taken back" in billing.take_back(wrong)
    assert standing(wrong) == standing(twin)
    assert (corrections.open_flags().count(), list(audit(recalculate=True))) == (0, [])


def test_a_release_and_billing_now_are_taken_back(billing):
    held, due = year_of_supply(kwh=30_000), year_of_supply()
    shown = billing.preview("contracts_contract_bill", held)
    assert "No invoice is issued" in shown
    assert "The next invoice is held: 30,000 kWh" in shown
    billing.confirm()
    billing.step("billing_hold_release", Hold.objects.get())
    billing.step("contracts_contract_bill", due)
    assert Invoice.objects.standing().count() == 2
    billing.take_back(held), billing.take_back(due)
    assert standing(held) == standing(due) == ([], 0)
    assert Hold.objects.get().contract == held
    bill("2026-01-05")
    assert (Invoice.objects.standing().get().contract, list(audit())) == (due, [])


def test_estimated_days_are_marked_and_give_way_to_real_values(billing):
    wrong, twin = (make_contract("avia-strom", end="2025-01-31", smart=True, grid="separate") for _ in "ab")
    for contract in (wrong, twin):
        add_days(contract, "2025-01-01", "2025-01-09", "10")
        add_days(contract, "2025-01-11", "2025-01-31", "12")
    unreliable = DayValues(day("2025-01-25"), WHOLE_DAY, [from_kwh(Decimal(99))], bytes([Quality.L3]))
    store_days({wrong.metering_point_id: [unreliable]})
    assert "10 Jan 2025 11.000 Mean of" in billing.preview("contracts_contract_estimate-days", wrong)
    billing.confirm()
    bill("2026-01-05")
    invoice = Invoice.objects.get()
    assert invoice.kwh == 9 * 10 + 11 + 21 * 12
    assert "23" in measured(invoice)[0].workings[0]
    assert len(list(metering_notes(invoice))) == 1
    billing.take_back(wrong)
    corrections.correct(wrong, on=TODAY)
    assert standing(wrong) == ([], 0)

    day_estimates.estimate_days(wrong, first_day=wrong.start, last_day=wrong.end, on=TODAY)
    bill("2026-01-05")
    for contract in (wrong, twin):
        add_days(contract, "2025-01-10", "2025-01-10", "3")
        add_days(contract, "2025-01-25", "2025-01-25", "12")
    corrections.correct(wrong, on=TODAY)
    bill("2026-01-05")
    assert standing(wrong) == standing(twin)
    assert standing(wrong)[0][0][2] == 9 * 10 + 3 + 21 * 12


def test_days_far_from_measured_ones_go_by_the_profile_and_readings_come_first(db):
    contract = make_contract("avia-strom", end="2025-01-31", smart=True, grid="separate")
    days = day_estimates.estimate_days(contract, first_day=contract.start, last_day=contract.end, on=TODAY)
    assert (days[0].method, days[0].kwh) == ("profile", Decimal("11.515"))  # 3,500 kWh x 10.1988 % / 31
    add_reading(contract, "2025-01-01", 0, "start"), add_reading(contract, "2025-01-31", 400, "end")
    bill("2025-02-01")
    assert Invoice.objects.get().kwh == 400
