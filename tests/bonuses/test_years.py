"""What the calendar brings: wash credit, the Waschkarte, and reclaims."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.invoicing.corrections import correct
from bonuses import tasks, wash
from bonuses.models import BonusEntry, WashCard
from bonuses.operations import keep_accounts, waive_reclaim
from bonuses.queries import overview, wash_cards_due
from common.messages import RefusedError
from config.celery import app
from contracts.agreements.operations import withdraw
from contracts.document_store.models import Document
from tests.bonuses.helpers import add_card, balance, buy
from tests.factories import add_reading, bill, day, flat_epex, make_contract, year_of_supply

pytestmark = pytest.mark.django_db
D = Decimal


def run(on):
    keep_accounts(on=day(on))


def with_card_sent(**options):
    contract = make_contract(bonus="wash_fuel", **options)
    wash.welcome(contract, on=contract.signed)
    wash.note_form_returned(contract.wash_card, day=contract.start, on=contract.start)
    wash.note_card_sent(contract.wash_card, number=f"W{contract.pk}", day=contract.start, on=contract.start)
    return contract


@pytest.mark.parametrize(
    ("kwh", "credit"),
    [("1499", 0), ("1499.4", 0), ("1500", 70), ("3500", 70), ("3500.4", 70), ("3500.5", 100), ("3501", 100)],
)
def test_wash_credit_goes_by_whole_kwh_and_is_given_once(kwh, credit):
    contract = make_contract(bonus="wash_fuel", annual_kwh=D(kwh))
    run("2024-12-31")
    assert balance(contract) == 0
    for on in ("2025-01-01", "2025-01-01", "2025-12-31"):
        run(on)
    assert balance(contract) == credit


def test_the_second_year_waits_for_last_years_invoice():
    flat_epex()
    contract = year_of_supply("hoffelner-natur-floater", bonus="wash_fuel", kwh=3501, annual_kwh=D(2000))
    run("2026-01-01")
    assert (balance(contract, year=1), balance(contract, year=2)) == (70, 0)
    bill("2026-01-10")
    run("2026-01-10")
    assert (balance(contract, year=1), balance(contract, year=2)) == (70, 100)


def test_without_an_invoice_the_expected_use_counts_after_six_weeks():
    contract = make_contract(bonus="wash_fuel")
    run("2026-02-11")
    assert balance(contract, year=2) == 0
    run("2026-02-12")
    assert balance(contract, year=2) == 70


def test_a_credit_that_was_granted_follows_the_correction_of_last_years_invoice():
    flat_epex()
    contract = year_of_supply("hoffelner-natur-floater", bonus="wash_fuel", kwh=4000, annual_kwh=D(2000))
    bill("2026-01-10")
    run("2026-01-10")
    reading = contract.metering_point.meters.get().readings.get(reason="annual")
    reading.value -= 1000
    reading.save()
    assert balance(contract, year=2) == 100
    correct(contract, on=day("2026-06-01"))
    assert (balance(contract, year=1), balance(contract, year=2)) == (70, 70)


def test_an_invoice_that_comes_after_the_six_weeks_still_sets_the_tier():
    flat_epex()
    contract = make_contract(bonus="wash_fuel", annual_kwh=D(2000))
    run("2026-03-01")
    add_reading(contract, "2025-01-01", 0, "start")
    add_reading(contract, "2025-12-31", 4000, "annual")
    bill("2026-03-02")
    run("2026-03-02")
    assert balance(contract, year=2) == 100


def test_a_withdrawal_before_supply_that_is_entered_late_takes_the_credit_back():
    contract = make_contract(bonus="wash_fuel")
    run("2025-01-01")
    assert balance(contract) == 70
    withdraw(contract, on=day("2024-12-20"))
    assert balance(contract) == 0


def test_a_contract_taken_over_gets_no_form_and_no_credit_that_was_given_elsewhere():
    contract = make_contract(bonus="wash_fuel", start="2023-01-01", billed_until=day("2025-03-31"))
    run("2026-03-01")
    assert list(BonusEntry.objects.values_list("account__year", "amount")) == [(4, 70)]
    assert not Document.objects.filter(kind=wash.FORM).exists()
    wash.note_card_sent(contract.wash_card, number="1", day=day("2023-01-10"), on=day("2026-03-01"))
    assert contract.wash_card.status == "sent"


def test_the_scheduled_task_gives_the_credit():
    contract = make_contract(bonus="wash_fuel", start=timezone.localdate().isoformat())
    assert tasks.keep_accounts.name in {entry["task"] for entry in app.conf.beat_schedule.values()}
    tasks.keep_accounts.delay()
    assert balance(contract) == 70


def test_a_quiet_day_costs_the_same_queries_for_any_number_of_contracts(django_assert_max_num_queries):
    for _ in range(10):
        make_contract(bonus="wash_fuel")
    run("2025-02-01")
    with django_assert_max_num_queries(8):
        run("2025-02-02")


def test_a_new_contract_gets_its_form_once():
    contract = make_contract(bonus="wash_fuel", signed=day("2024-12-10"))
    make_contract(bonus="fuel_days")
    make_contract(bonus="wash_fuel", start="2024-06-01")
    run("2024-12-10")
    run("2024-12-11")
    [form] = Document.objects.filter(kind=wash.FORM)
    assert (form.contract, form.dispatch, form.data["issuer"]["name"]) == (
        contract,
        "usual",
        "Hans Hoffelner GmbH",
    )
    assert contract.wash_card.form_sent_on == day("2024-12-10")


def test_the_card_is_due_seven_working_days_after_the_form():
    contract = make_contract(bonus="wash_fuel", signed=day("2024-12-10"))
    wash.welcome(contract, on=contract.signed)
    card, today = contract.wash_card, day("2025-01-03")
    with pytest.raises(RefusedError, match="not come back"):
        wash.note_card_sent(card, number="1", day=today, on=today)
    for impossible in ("2024-12-09", "2025-01-04"):
        with pytest.raises(RefusedError, match="Give a day"):
            wash.note_form_returned(card, day=day(impossible), on=today)
    wash.note_form_returned(card, day=day("2024-12-20"), on=today)
    assert [due.due_on for due in wash_cards_due()] == [today]  # 23, 24, 27, 30, 31 December, 2, 3 January
    wash.note_card_sent(card, number="12 34", day=today, on=today)
    assert not wash_cards_due()
    assert WashCard.objects.get().number == "1234"
    with pytest.raises(RefusedError, match="already been sent"):
        wash.note_card_sent(card, number="5", day=today, on=today)


def test_an_early_end_reclaims_wash_credit_but_no_fuel_discount():
    contract = with_card_sent(end="2025-06-30")
    buy(add_card(contract), "2025-02-01", 1000)
    run("2025-06-30")
    assert balance(contract) == 100
    run("2025-07-01")
    run("2026-07-01")
    assert balance(contract, kind="reclaim") == D("-35.29")  # 70 x 184 / 365
    assert balance(contract) == D("64.71")


def test_only_the_last_year_is_reclaimed_and_late_purchases_count():
    contract = make_contract(bonus="heating", start="2024-04-01", end="2025-09-30")
    buy(contract, "2024-10-01", 3000, "oil")
    buy(contract, "2025-05-01", 3000, "oil", today="2025-11-01")
    assert (balance(contract, year=1), balance(contract, kind="reclaim")) == (54, D("-26.93"))  # 182 / 365


def test_an_end_with_the_contract_year_reclaims_nothing():
    contract = with_card_sent(end="2025-12-31")
    run("2026-03-01")
    assert balance(contract) == 70
    with pytest.raises(RefusedError, match="no reclaim"):
        waive_reclaim(contract, reason="Goodwill", on=day("2026-03-01"))


def test_credit_that_never_reached_a_card_lapses_and_is_not_reclaimed():
    contract = make_contract(bonus="wash_fuel", end="2025-06-30")
    run("2025-07-01")
    assert (balance(contract, kind="lapse"), balance(contract, kind="reclaim")) == (D("-35.29"), 0)


@pytest.mark.parametrize("on", ["2025-06-01", "2025-07-15"])
def test_a_reclaim_can_be_waived_before_or_after_the_end(on):
    contract = with_card_sent(end="2025-06-30")
    waive_reclaim(contract, reason="Moved into care", on=day(on))
    run("2025-08-01")
    assert (balance(contract, kind="waiver"), balance(contract)) == (D("35.29"), 70)


def test_an_end_that_is_taken_back_takes_the_reclaim_back():
    contract = with_card_sent(end="2025-06-30")
    run("2025-07-01")
    contract.end, contract.end_reason = None, ""
    contract.save()
    run("2025-07-02")
    assert balance(contract) == 70


def test_the_overview_tells_what_free_days_gave():
    flat_epex()
    contract = year_of_supply("hoffelner-natur-floater", bonus="free_days")
    bill("2026-01-10")
    first, second = (overview(contract, on=day(on)) for on in ("2025-12-31", "2026-01-10"))
    assert (first.free_days, first.free_days_credited) == (10, D("15.01"))  # 456.75 EUR x 2.74 % = 12.51 net
    assert second.free_days == 0
    assert overview(make_contract("avia-strom"), on=day("2025-06-01")) is None


def test_a_contract_withdrawn_before_its_start_earns_nothing():
    contract = make_contract(bonus="wash_fuel")
    wash.welcome(contract, on=contract.signed)
    wash.note_form_returned(contract.wash_card, day=contract.signed, on=contract.signed)
    withdraw(contract, on=contract.signed)
    run("2025-01-02")
    assert not BonusEntry.objects.exists()
    assert not wash_cards_due()
    assert overview(contract, on=day("2025-01-02")) is None
