from decimal import Decimal

import pytest
from django.db.models import Sum

from billing.invoicing import instalments
from billing.invoicing.ledger import balance
from billing.payments import assigning, batch_reversals, dunning, files, goodwill, operations, plans, queries
from billing.payments.labels import entry_label
from billing.payments.models import BankTransaction
from common.messages import RefusedError
from contracts.users.models import User
from tests.billing.payments.bank import (
    book,
    collect,
    entry,
    execute,
    letters,
    open_amounts,
    owe,
    pay,
    pay_out,
    send_back,
)
from tests.factories import bill, day, fictional_iban, make_contract
from tools.upkeep.audit import bank as audit

pytestmark = pytest.mark.django_db

ON = day("2026-03-10")


@pytest.fixture
def anna():
    return User.objects.create_user("anna@example.org")


def credit(contract, amount, by, key):
    return goodwill.enter(contract, amount=Decimal(amount), text="Sorry", on=ON, key=key, by=by)


def waiting():
    return BankTransaction.objects.get(state="open")


def test_small_credits_do_not_get_round_the_limit_and_none_is_paid_out_meanwhile(anna, settings):
    settings.GOODWILL_APPROVAL_LIMIT = Decimal(100)
    contract, bert = make_contract("avia-strom"), User.objects.create_user("bert@example.org")
    assert [credit(contract, 50, anna, key) for key in "aba"] == [None] * 3
    request = credit(contract, "0.01", anna, "c")
    assert (balance(contract), list(queries.credits_to_approve())) == (-100, [request])
    assert pay_out("2026-03-12", only=[contract.pk]) == []
    with pytest.raises(RefusedError, match="somebody else"):
        goodwill.approve(request, on=ON, by=anna)
    goodwill.approve(request, on=ON, by=bert)
    with pytest.raises(RefusedError, match="decided already"):
        goodwill.decline(request, on=ON, by=bert)
    assert pay_out("2026-03-12", only=[contract.pk])[0].total == Decimal("100.01")


@pytest.mark.parametrize("payout", ["in its file", "with the bank", "booked"])
def test_a_credit_is_taken_back_wherever_its_payout_is(anna, payout):
    contract = make_contract("avia-strom")
    credit(contract, 120, anna, "a")
    [file] = pay_out("2026-03-10", only=[contract.pk])
    if payout != "in its file":
        files.fetch(file)
    if payout == "booked":
        execute(file)
    operations.cancel(goodwill.standing_credits(contract).get(), reason="Typo", on=ON)
    if payout == "with the bank":
        execute(file)
    owed = [] if payout == "in its file" else [120]
    assert (open_amounts(contract), contract.entries.aggregate(vat=Sum("vat"))["vat"]) == (owed, 0)
    assert letters(contract) == ["credit_taken_back"] * len(owed)
    assert [file.total for file in collect("2026-03-27")] == owed
    assert list(audit.check()) == []


def test_a_charge_is_dunned_and_a_credit_lowers_the_next_payment(anna):
    charged = make_contract("avia-strom", direct_debit=False)
    goodwill.charge(charged, amount=Decimal(30), text="Seal", on=ON, key="a", has_vat=False)
    assert dunning.run(on=day("2026-03-31")) == {"reminded": 1}
    contract = make_contract("avia-strom", start="2026-03-01")
    bill("2026-03-01")
    amount = instalments.current_plan(contract).amount
    credit(contract, amount + 10, anna, "b")
    assert queries.next_payment(contract, on=ON).amount == amount - 10


def test_a_plan_runs_again_if_the_cash_that_paid_it_off_is_cancelled():
    contract = make_contract("avia-strom", direct_debit=False)
    owe(contract, "600", "2026-03-01", kind="opening")
    plans.grant(contract, months=12, on=ON)
    cash = operations.record_cash(contract, amount=Decimal(5000), receipt="1", on=ON)
    plans.review(on=ON)
    operations.cancel(cash, reason="Typo", on=ON)
    assert queries.next_payment(contract, on=ON).amount == 50


def test_a_refusal_is_taken_back_and_can_be_made_again():
    contract = make_contract("avia-strom", start="2026-03-01", direct_debit=False)
    contract.plans.create(
        set_on=day("2026-03-01"), reason="invoice", amount=100, previous_amount=70, kwh=3000
    )
    bill("2026-03-01")
    instalments.take_back(instalments.refuse_rise(contract, on=ON), on=ON)
    assert (balance(contract), instalments.current_plan(contract).amount) == (100, 100)
    assert contract.entries.aggregate(vat=Sum("vat"))["vat"] == pytest.approx(Decimal("16.67"))
    instalments.refuse_rise(contract, on=ON)
    assert balance(contract) == 70


def test_an_order_and_its_return_are_assigned_wrongly_and_then_rightly(anna):
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-03-10")
    [file] = collect("2026-03-10")
    files.fetch(file)
    book(entry("80", ON, text="Spende", reference="A"))
    assigning.assign_to_order(wrong := waiting(), contract.orders.get(), by=anna)
    assigning.reopen(wrong, on=ON, by=anna)
    assert (contract.orders.get().state, contract.open_items.get().in_transit) == ("submitted", True)
    assigning.set_aside(wrong, note="Donation")
    execute(file)

    book(entry("-83", "2026-03-12", text="Miete", reference="B"))
    assigning.assign_to_order(wrong := waiting(), contract.orders.get(), by=anna)
    assert balance(contract) == 83
    assigning.reopen(wrong, on=day("2026-03-12"), by=anna)
    assert (contract.orders.get().state, open_amounts(contract), list(audit.check())) == ("booked", [], [])
    assigning.set_aside(wrong, note="Rent")

    send_back(contract.orders.get(), "2026-03-13", charge="3")
    assert (open_amounts(contract), list(audit.check())) == ([80, 3], [])
    assert letters(contract) == ["debit_returned", "return_withdrawn", "debit_returned"]
    assert str(contract.orders.get()) not in "".join(map(entry_label, contract.entries.all()))


def test_a_whole_batch_is_reversed_in_one_step_and_that_is_taken_back(anna):
    contracts = [make_contract("avia-strom") for _ in range(2)]
    owe(contracts[0], "80", "2026-03-10"), owe(contracts[1], "50", "2026-03-10")
    [file] = collect("2026-03-10")
    book(entry("130", ON, message_id=file.message_id, reference="A"))
    book(entry("-130", "2026-03-11", text="Storno", reference="B"))
    reversal = waiting()
    assigning.assign_to_batch(reversal, *batch_reversals.candidates(reversal), by=anna)
    assert (list(map(balance, contracts)), letters(contracts[0]), list(audit.check())) == ([80, 50], [], [])
    [again] = collect("2026-03-27")
    assert again.total == 130
    assigning.reopen(reversal, on=day("2026-03-13"), by=anna)
    again.refresh_from_db()
    assert (list(map(open_amounts, contracts)), list(audit.check())) == ([[], []], [])
    assert (again.withdrawn_on, {order.state for order in file.orders.all()}) == (
        day("2026-03-13"),
        {"booked"},
    )


def test_a_wrong_reversal_of_a_split_transfer_is_taken_back(anna):
    one, other = make_contract("avia-strom"), make_contract("avia-strom")
    book(entry("80", ON, text="Strom", reference="A"))
    assigning.assign(transfer := waiting(), {one: Decimal(30), other: Decimal(50)}, by=anna)
    book(entry("-80", ON, text="Miete", reference="B"))
    assigning.assign_as_reversal(wrong := waiting(), transfer, by=anna)
    assigning.reopen(wrong, on=ON, by=anna)
    assert (balance(one), balance(other), list(audit.check())) == (-30, -50, [])
    assigning.reopen(transfer, on=ON, by=anna)
    assert (balance(one), balance(other), list(audit.check())) == (0, 0, [])


def test_an_import_says_what_a_payment_means_for_a_debit():
    early, late = make_contract("avia-strom"), make_contract("avia-strom")
    owe(early, "82", "2026-03-12"), owe(late, "50", "2026-03-12")
    [file] = collect("2026-03-12")
    assert "leaves its SEPA file" in str(*pay(early, "82", str(ON)).warnings)
    files.fetch(file)
    assert "will still be made" in str(*pay(late, "50", str(ON)).warnings)


def test_a_customer_number_is_enough_where_it_can_mean_one_contract():
    single, first = make_contract("avia-strom"), make_contract("avia-strom")
    second = make_contract("avia-strom", customer=first.customer)
    owe(first, "40", "2026-03-01"), owe(second, "60", "2026-03-01")
    for n, (contract, amount) in enumerate([(single, "11"), (first, "60"), (first, "12")]):
        book(entry(amount, ON, text=f"Strom {contract.customer.number}", iban=fictional_iban(900 + n)))
    assert (list(map(balance, (single, first, second))), waiting().amount) == ([-11, 40, 0], 12)
