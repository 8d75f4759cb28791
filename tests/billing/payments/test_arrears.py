from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.invoicing.ledger import balance
from billing.invoicing.models import OpenItem
from billing.payments import dunning, operations, plans, queries
from billing.payments.models import DunningCase, Reminder
from billing.payments.queries import NextPayment
from common.messages import RefusedError
from common.periods import Period, midnight
from contracts.agreements.models import Customer
from contracts.document_store.store import stored_pdf
from exchange.correspondence.dispatch import queue_new_documents
from exchange.correspondence.models import Letter, PrintBatch
from tests.billing.payments.bank import collect, execute, invoiced, letters, open_amounts, owe, pay, send_back
from tests.factories import add_days, bill, day, make_contract
from tests.pdfs import text_of

pytestmark = pytest.mark.django_db


def debtor(amount="80", *, direct_debit=False):
    contract = make_contract("avia-strom", direct_debit=direct_debit)
    owe(contract, amount, "2026-01-15")
    return contract


def dun(*days):
    for on in days:
        plans.review(on=day(on))
        dunning.run(on=day(on))


def exhaust():
    dun("2026-01-21", "2026-02-15", "2026-03-10")


def end(contract, on="2026-03-10", last_day="2026-03-16", posted_on="2026-02-16"):
    dunning.end_for_arrears(contract, last_day=day(last_day), posted_on=day(posted_on), on=day(on))


def test_daily_runs_send_two_reminders_of_two_weeks_each():
    contract = debtor()
    for on in Period.inclusive(day("2026-01-15"), day("2026-03-12")):
        dunning.run(on=on)
    assert [(str(r.day), str(r.deadline), r.fee) for r in Reminder.objects.all()] == [
        ("2026-01-21", "2026-02-09", 0),
        ("2026-02-15", "2026-03-04", 5),
    ]
    assert list(contract.documents.order_by("pk").values_list("dispatch", flat=True)) == [
        "usual",
        "registered",
    ]
    contract.refresh_from_db()
    assert (balance(contract), contract.end, queries.cases_to_decide().count()) == (85, None, 1)


def test_a_run_after_months_moves_one_stage_only():
    contract = debtor()
    dun("2026-06-01", "2026-06-01")
    assert letters(contract) == ["reminder"]


def test_a_reminder_runs_only_from_the_day_it_is_posted():
    contract = make_contract("avia-strom", direct_debit=False, e_communication=False)
    owe(contract, "80", "2026-01-15")
    dun("2026-01-21")
    queue_new_documents(now=midnight(day("2026-01-21")))
    dun("2026-02-20")
    batch = PrintBatch.objects.create(
        registered=False, letter_count=1, page_count=1, posted_on=day("2026-02-23")
    )
    Letter.objects.update(batch=batch)
    dun("2026-03-17")
    assert letters(contract) == ["reminder"]
    dun("2026-03-18")
    assert letters(contract) == ["reminder", "last_reminder"]


def test_reminders_carry_the_required_notices(settings):
    settings.FIRST_REMINDER_FEE = Decimal("1.50")
    contract = debtor()
    Customer.objects.update(language="en")
    exhaust()
    first, last = (text_of(stored_pdf(document)) for document in contract.documents.order_by("pk"))
    for notice in (
        "tarifkalkulator",
        "Basic supply",
        "Prepayment meter",
        "Paying in parts",
        "advice centre",
    ):
        assert notice in first
        assert notice in last
    assert "81.50" in first
    assert all(words in last for words in ("EINSCHREIBEN", "disconnect", "25.00", "86.50"))


def test_what_will_be_debited_or_is_tiny_or_a_fee_is_not_dunned():
    debtor(direct_debit=True), debtor("4.99")
    owe(make_contract(direct_debit=False), "9", "2026-01-15", kind="fee")
    exhaust()
    assert not DunningCase.objects.exists()


def test_a_returned_debit_is_dunned():
    contract = debtor(direct_debit=True)
    execute(*collect("2026-01-15"))
    send_back(contract.orders.get(), "2026-01-19")
    dun("2026-01-26")
    assert letters(contract) == ["debit_returned"]
    dun("2026-02-09")
    assert letters(contract) == ["debit_returned", "reminder"]


def test_a_newer_debt_gets_its_own_two_reminders():
    contract = debtor()
    dun("2026-01-21")
    owe(contract, "70", "2026-02-01")
    pay(contract, "80", "2026-02-05")
    dun("2026-02-15")
    assert letters(contract) == ["reminder", "reminder"]


def test_a_contract_ends_for_arrears_only_after_the_whole_procedure():
    contract = debtor()
    for on in ("2026-01-21", "2026-02-15", "2026-03-10"):
        with pytest.raises(RefusedError, match="whole dunning procedure"):
            end(contract)
        dun(on)
    for wrong, cause in [
        ({"posted_on": "2026-02-25"}, "runs until 2026-03-16"),
        ({"posted_on": "2026-02-10"}, "cannot have been posted"),
        ({"last_day": "2026-03-11"}, "at the earliest"),
        ({"last_day": "2026-03-20"}, "day before"),
        ({"last_day": "2026-03-19"}, "cut on 2026-03-20"),  # a Friday
        ({"last_day": "2026-05-12"}, "cut on 2026-05-13"),  # the eve of Ascension Day
        ({"last_day": "2026-05-13"}, "day before"),
    ]:
        with pytest.raises(RefusedError, match=cause):
            end(contract, **wrong)
    end(contract)
    assert (contract.end, contract.end_reason) == (day("2026-03-16"), "arrears")


@pytest.mark.parametrize(
    "rescue",
    [
        lambda contract: pay(contract, "80", "2026-03-10"),
        lambda contract: plans.grant(contract, months=3, on=day("2026-03-10")),
        lambda contract: operations.block(contract, reason="Meter", on=day("2026-03-10")),
        lambda contract: operations.record_cash(
            contract, amount=Decimal(80), receipt="7", on=day("2026-03-10")
        ),
    ],
)
def test_payment_plan_or_dispute_avert_the_end_at_once(rescue):
    contract = debtor()
    exhaust()
    rescue(contract)
    with pytest.raises(RefusedError, match="whole dunning procedure"):
        end(contract)


def test_a_disputed_item_is_neither_debited_nor_dunned_nor_paid_first():
    debited, paying = debtor(direct_debit=True), debtor()
    for contract in (debited, paying):
        operations.block(contract, reason="Meter", items=list(contract.entries.all()), on=day("2026-01-05"))
        owe(contract, "30", "2026-01-15")
    pay(paying, "28", "2026-01-15")
    dun("2026-02-01")
    assert (collect("2026-01-15")[0].total, letters(paying), open_amounts(paying)) == (30, [], [80, 2])
    operations.lift(paying.disputes.get(), on=day("2026-02-02"))
    dun("2026-02-02")
    assert letters(paying) == ["reminder"]


def test_cash_is_recorded_once_and_can_be_cancelled():
    contract = debtor()
    cash = operations.record_cash(contract, amount=Decimal(30), receipt="k1", on=day("2026-01-10"))
    with pytest.raises(RefusedError, match="already"):
        operations.record_cash(contract, amount=Decimal(30), receipt="K1", on=day("2026-01-10"))
    assert balance(contract) == 50
    operations.cancel(cash, reason="Wrong contract", on=day("2026-01-10"))
    assert (open_amounts(contract), list(operations.cancellable(contract))) == ([80], [])


@given(st.decimals("1", "99999", places=2), st.integers(2, 18))
def test_rates_are_equal_and_add_up(amount, months):
    offer = plans.Offer(None, [OpenItem(amount=amount)], False, day("2026-01-17"))
    rates = offer.rates(months, justified=True)
    assert sum(rate.amount for rate in rates) == amount
    assert rates[0].amount - rates[-1].amount <= Decimal("0.01")
    assert [str(rate.due_on) for rate in rates[:2]] == ["2026-01-31", "2026-02-28"]


def test_more_than_12_months_need_grounds():
    contract, _ = invoiced()
    with pytest.raises(RefusedError, match="2 to 12"):
        plans.grant(contract, months=13, on=day("2026-01-05"))
    assert plans.grant(contract, months=18, justification="Illness", on=day("2026-01-05")).rates.count() == 18


def test_a_monthly_invoice_gets_six_months_once_a_year():
    contract = make_contract("avia-strom", smart=True, billing="monthly")
    add_days(contract, "2025-01-01", "2025-02-28", "10")
    bill("2025-02-02")
    with pytest.raises(RefusedError, match="2 to 6"):
        plans.grant(contract, months=7, justification="Illness", on=day("2025-02-05"))
    plans.grant(contract, months=6, on=day("2025-02-05"))
    bill("2025-03-02")
    with pytest.raises(RefusedError, match="next from 2026-02-05"):
        plans.grant(contract, months=6, on=day("2025-03-05"))


def test_a_plan_is_debited_as_agreed_across_its_items():
    contract = debtor("20", direct_debit=True)
    owe(contract, "80", "2026-01-15")
    plan = plans.grant(contract, months=3, on=day("2026-01-19"))
    assert collect("2026-01-30") == []
    for due in ("2026-02-02", "2026-03-02", "2026-04-02"):
        made = collect(due)
        assert collect(due) == []
        execute(*made)
        dun(due)
    plan.refresh_from_db()
    assert [order.amount for order in contract.orders.order_by("day")] == [
        Decimal("33.34"),
        Decimal("33.33"),
        Decimal("33.33"),
    ]
    assert (plan.state, open_amounts(contract), letters(contract)) == ("paid", [], ["payment_plan"])


def test_a_current_instalment_is_not_swallowed_by_the_plan():
    contract = debtor("300")
    plans.grant(contract, months=3, on=day("2026-01-19"))
    owe(contract, "70", "2026-02-15")
    assert queries.next_payment(contract, on=day("2026-01-20")) == NextPayment(day("2026-02-02"), 100, False)
    pay(contract, "100", "2026-02-02")
    pay(contract, "70", "2026-02-14")
    dun("2026-02-28")
    assert (open_amounts(contract), letters(contract)) == ([200], ["payment_plan"])
    assert queries.overdue_amount(contract, on=day("2026-03-03")) == 100


def test_a_broken_plan_calls_in_the_rest_and_dunning_begins_anew():
    contract = debtor("300", direct_debit=True)
    plan = plans.grant(contract, months=3, on=day("2026-01-19"))
    execute(*collect("2026-02-02"))
    send_back(contract.orders.get(), "2026-02-04")
    dun("2026-02-16")
    assert (collect("2026-02-16"), letters(contract)) == ([], ["payment_plan", "debit_returned"])
    dun("2026-02-17", "2026-03-08")
    plan.refresh_from_db()
    assert (plan.state, letters(contract)[2:], collect("2026-03-09")) == ("broken", ["plan_broken"], [])
    dun("2026-03-09")
    assert Reminder.objects.get().overdue == 300


def test_the_next_payment_and_the_arrears():
    contract = make_contract("avia-strom", start="2026-01-01")
    bill("2026-01-01")
    amount = contract.plans.get().amount
    assert queries.next_payment(contract, on=day("2026-01-02")) == NextPayment(
        day("2026-01-15"), amount, True
    )
    assert queries.arrears(on=day("2026-01-16")) == queries.Arrears(1, amount)
    execute(*collect("2026-01-15"))
    assert queries.next_payment(contract, on=day("2026-01-16")) == NextPayment(
        day("2026-02-15"), amount, True, False
    )
    assert queries.arrears(on=day("2026-01-16")) == queries.Arrears(0, 0)
