from decimal import Decimal

import pytest

from billing.invoicing.ledger import balance
from billing.payments import assigning, doubts, reversals
from billing.payments.models import BankTransaction, Order
from billing.payments.queries import unmatched_transactions
from common.messages import RefusedError
from tests.billing.payments.bank import book, collect, entry, execute, letters, owe, pay_out, send_back
from tests.factories import day, fictional_iban, make_contract
from tools.upkeep.audit import bank as audit

pytestmark = pytest.mark.django_db

ON, LATER = "2026-01-15", "2026-01-19"


def debtor(amount="80"):
    contract = make_contract("avia-strom")
    owe(contract, amount, ON)
    return contract


def reversal(amount, on, **details):
    return entry(amount, on, **details).replace("</CdtDbtInd>", "</CdtDbtInd><RvslInd>true</RvslInd>")


def assert_settled(*expected):
    assert [(balance(contract)) for contract, _ in expected] == [Decimal(owed) for _, owed in expected]
    assert (list(unmatched_transactions()), list(audit.check())) == ([], [])


@pytest.mark.parametrize("files", [["ccr"], ["rcc"], ["cc", "r"], ["r", "cc"], ["c", "r"], ["r", "c"]])
def test_a_reversal_finds_its_credit_in_any_order_and_however_often_it_is_read(files):
    contract, other = debtor(), debtor()
    book(entry("80", ON, text=other.number, name="Other"))
    shown = {
        "c": entry("80", ON, text=contract.number, name="Muster"),
        "r": reversal("-80", LATER, text=f"Storno {contract.number}", name="Muster"),
    }
    for letters_of_file in files * 2:
        book(*(shown[letter] for letter in letters_of_file))
    assert_settled((contract, 160 - 80 * "".join(files).count("c")), (other, 0))


def test_a_split_transfer_is_reversed_in_all_its_shares():
    one, two = debtor(), debtor("30")
    book(entry("110", ON, text="Strom", iban=fictional_iban(50)))
    assigning.assign(unmatched_transactions().get(), {one: Decimal(80), two: Decimal(30)})
    book(reversal("-110", LATER, iban=fictional_iban(50)))
    assert_settled((one, 80), (two, 30))


def test_an_unassigned_transfer_leaves_the_queue_with_its_reversal_and_can_be_put_back():
    contract = debtor()
    book(entry("80", ON, text="Strom", name="Niemand"))
    book(reversal("-80", LATER, text="Strom", name="Niemand"))
    assert_settled((contract, 80))
    assigning.reopen(BankTransaction.objects.get(amount=80), on=day(LATER))
    assert unmatched_transactions().filter(reverses=None).count() == 2


def test_an_uncertain_reversal_waits_holds_those_it_may_concern_and_is_assigned_by_a_clerk():
    one, two, three = debtor(), debtor(), debtor("30")
    book(*(entry(balance(c), ON, text=c.number) for c in (one, two, three)))
    book(reversal("-80", LATER, text="Storno"))
    waiting, everyone = unmatched_transactions().get(), [one.pk, two.pk, three.pk]
    assert doubts.named_by_waiting_reversals(everyone) == {one.pk, two.pk}
    assert {found.text for found in reversals.likely(waiting)} == {one.number, two.number}
    with pytest.raises(RefusedError, match="another amount"):
        assigning.assign_as_reversal(waiting, BankTransaction.objects.get(text=three.number))
    assigning.assign_as_reversal(waiting, BankTransaction.objects.get(text=two.number))
    assert_settled((one, 0), (two, 80))
    assert doubts.named_by_waiting_reversals(everyone) == set()


def test_a_reversal_does_not_take_the_same_payers_credit_for_another_contract():
    one, two = debtor(), debtor()
    book(entry("80", ON, text=one.number, iban=fictional_iban(50)))
    book(reversal("-80", LATER, text=two.number, iban=fictional_iban(50)))
    assert balance(one) == 0
    assert two.pk in doubts.named_by_waiting_reversals([two.pk])
    book(entry("80", ON, text=two.number, iban=fictional_iban(50)))
    assert_settled((one, 0), (two, 80))


@pytest.mark.parametrize("together", [True, False])
def test_a_debit_that_was_credited_twice_and_reversed_once_is_not_returned(together):
    contract = debtor()
    order_id = collect(ON)[0].orders.get().end_to_end_id
    shown = [
        *(entry("80", ON, e2e=order_id, reference=n) for n in "AB"),
        reversal("-80", LATER, e2e=order_id),
    ]
    for entries in [shown] if together else [[one] for one in shown]:
        book(*entries)
    assert_settled((contract, 0))
    assert (Order.objects.get().state, letters(contract)) == ("booked", [])


def test_a_reversed_payout_is_owed_again():
    contract = debtor("-20")
    execute(*pay_out(ON, only=[contract.pk]))
    book(reversal("20", LATER, iban=fictional_iban(1), e2e=Order.objects.get().end_to_end_id))
    assert_settled((contract, -20))


@pytest.mark.parametrize("reason", ["AM04", "ED05"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_reversed_return_pays_the_item_and_drops_the_charge(reason, step):
    contract = debtor()
    execute(*collect(ON))
    order = Order.objects.get()
    news = [
        lambda: send_back(order, LATER, reason=reason, charge="3"),
        lambda: book(reversal("83", "2026-01-20", e2e=order.end_to_end_id)),
    ]
    for read in news[::step]:
        read()
    assert_settled((contract, 0))
