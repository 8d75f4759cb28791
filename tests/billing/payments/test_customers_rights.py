"""A refused rise, a claim to pay in parts, and what the letters then say."""

from decimal import Decimal

import pytest
from django.utils import translation

from billing.invoicing import instalments
from billing.invoicing.ledger import balance
from billing.payments import files, plans
from contracts.agreements.operations import end_contract
from exchange.correspondence.billing_documents import create_missing_documents
from tests.billing.payments.bank import book, collect, entry, execute, html_of, owe, send_back
from tests.billing.payments.histories import correct, dun, ended, monthly, ordered
from tests.factories import add_reading, bill, day, make_contract, year_of_supply
from tests.tools.upkeep.damage import findings

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(("has_left", "debits"), [(False, [27, 27]), (True, [36, 18])])
def test_a_refused_rise_is_not_debited_or_else_is_set_off(has_left, debits):
    contract = year_of_supply(kwh=5000, grid="separate")
    bill("2025-12-01")
    execute(*collect("2025-12-15"))
    bill("2026-01-01")
    create_missing_documents()
    [file] = collect("2026-01-15", today="2026-01-12")
    if has_left:
        files.fetch(file)
    instalments.refuse_rise(contract, on=day("2026-01-13"))
    create_missing_documents()
    collect("2026-01-15", today="2026-01-13")
    book(*(entry(o.amount, o.day, e2e=o.end_to_end_id) for o in contract.orders.filter(state="submitted")))
    bill("2026-02-01")
    collect("2026-02-16", today="2026-02-12")
    orders = contract.orders.filter(item__kind="instalment", item__day__year=2026).exclude(state="withdrawn")
    assert list(orders.order_by("pk").values_list("amount", "day")) == list(
        zip(debits, [day("2026-01-15"), day("2026-02-16")], strict=True)
    )
    assert findings(recalculate=False) == []


def test_a_plan_takes_the_invoices_debit_out_of_a_file_that_has_not_left():
    contract = monthly()
    collect("2026-02-16")
    plans.grant(contract, months=3, on=day("2026-02-12"))
    assert contract.orders.get().state == "withdrawn"
    assert (collect("2026-02-16"), ordered(collect("2026-02-26"))) == ([], [(40, "2026-02-26")])


def test_a_plan_is_granted_though_the_debit_has_left_and_holds_if_that_is_refunded():
    contract = monthly()
    [file] = collect("2026-02-16")
    files.fetch(file)
    plans.grant(contract, months=3, on=day("2026-02-13"))
    letter = contract.documents.get(kind="payment_plan")
    text = html_of(letter)
    assert Decimal(letter.data["with_the_bank"]) == 120
    assert text.index("27.02.2026") < text.index("27.03.2026") < text.index("27.04.2026")
    execute(file)
    dun("2026-02-17")
    send_back(contract.orders.get(), "2026-02-20", reason="MD06")
    assert Decimal(contract.documents.get(kind="debit_returned").data["to_pay"]) == 0
    assert ordered(collect("2026-02-27")) == [(40, "2026-02-27")]


def test_a_plan_waits_for_the_invoice_that_replaces_its_own():
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    plan = plans.grant(contract, months=4, on=day("2026-01-05"))  # 30 on each 19th
    end_contract(contract, last_day=day("2026-01-31"), reason="move")
    assert correct(contract, "2026-01-10") == []
    plans.review(on=day("2026-01-11"))
    add_reading(contract, "2026-01-31", 1000, "interim")
    bill("2026-03-02")
    states = []
    for on in ("2026-03-03", "2026-03-30", "2026-03-31"):  # two parts fall due with it, on 16 March
        plans.review(on=day(on))
        plan.refresh_from_db()
        states.append(plan.state)
    assert states == ["running", "running", "broken"]


def test_a_rejected_debit_is_not_called_returned_and_its_deadline_is_a_working_day():
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-03-25")
    collect("2026-03-25")
    files.reject(contract.orders.get(), on=day("2026-03-23"), reason="AC04")
    letter = contract.documents.get()
    assert "zurück" not in letter.title + html_of(letter)
    assert letter.data["deadline"] == "2026-04-07"  # the 6th is Easter Monday


def test_fees_are_named():
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-01-15")
    execute(*collect("2026-01-15"))
    send_back(contract.orders.get(), "2026-01-19", charge="3")
    dun("2026-02-10", "2026-03-10")
    with translation.override("de"):
        names = [str(fee) for fee in contract.entries.filter(kind="fee").order_by("pk")]
    assert names == ["Bankspesen für Rücklastschrift", "Mahngebühr"]
    assert names[0] in html_of(contract.documents.get(kind="reminder"))


def test_a_lowered_request_is_deducted_as_such_or_taken_back_whole():
    contract = year_of_supply(kwh=5000, grid="separate")
    for on in ("2025-12-01", "2026-01-01", "2026-02-01"):
        bill(on)
    instalments.refuse_rise(contract, on=day("2026-02-02"))  # January's is overdue, February's not yet due
    before = balance(contract)
    end_contract(contract, last_day=day("2026-01-31"), reason="move")
    assert before - balance(contract) == 27
    add_reading(contract, "2026-01-31", 6400, "end")
    bill("2026-02-03")
    assert (contract.invoices.latest("pk").instalments, findings(recalculate=False)) == (27, [])
