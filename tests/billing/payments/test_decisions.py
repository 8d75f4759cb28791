"""Each open item is debited, asked for, paid out or waits, and everything says the same."""

from decimal import Decimal

import pytest
from django.utils import translation

from billing.invoicing.operations import credit_goodwill
from billing.payments import files, mandates, operations, ordering, queries
from billing.payments.models import Reminder
from billing.payments.open_items import open_amounts as in_words
from contracts.agreements.models import Customer, Mandate
from contracts.agreements.operations import change_terms, end_contract, take_back_end
from contracts.document_store.store import stored_pdf
from exchange.correspondence.billing_documents import create_missing_documents
from exchange.correspondence.invoice_pdf.summary import in_a_sentence
from tests.billing.payments.bank import collect, execute, letters, owe, pay, pay_out, send_back
from tests.billing.payments.histories import (
    correct,
    decided,
    dun,
    ended,
    monthly,
    ordered,
    plain_tariff,
    reread,
    standing,
    use,
)
from tests.factories import add_reading, bill, day, fictional_iban, make_contract
from tests.pdfs import text_of

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _in_english():
    translation.activate("en")


def new_mandate(contract, on):
    mandates.change_account(contract, iban=fictional_iban(77), holder="Muster", on=day(on), direct_debit=True)


@pytest.mark.parametrize("direct_debit", [True, False])
def test_a_flagged_invoice_is_neither_debited_nor_dunned(direct_debit):
    contract = monthly(january=1000, february=500, direct_debit=direct_debit)
    use(contract, "2026-01", 100)
    made = collect("2026-03-16")
    dun("2026-03-30")
    assert [amount for amount, _ in ordered(made)] + [r.overdue for r in Reminder.objects.all()] == [60]
    assert decided(contract, "2026-03-30")[0] == (120, "flag")
    assert queries.overdue_items(on=day("2026-03-30")).filter(amount=120).count() == 0


def test_a_payment_goes_to_what_is_asked_for_before_a_flagged_invoice():
    contract = monthly(january=1000, february=500, direct_debit=False)
    use(contract, "2026-01", 100)
    pay(contract, "65", "2026-03-05")
    assert decided(contract, "2026-03-05") == [(115, "flag")]


def test_an_instalment_that_a_correction_reopened_waits_with_its_invoice():
    contract = ended(1000)
    owe(contract, "150", "2025-12-15", towards="2025-12-01")
    execute(*collect("2025-12-15"))
    owe(contract, "30", "2026-01-15")
    bill("2026-01-02")  # its credit of 30 pays that instalment
    reread(contract, 1500)
    correct(contract, "2026-01-05")
    assert decided(contract, "2026-01-19") == [(30, "debit"), (30, "debit")]
    reread(contract, 1000)
    assert decided(contract, "2026-01-19") == [(30, "flag"), (30, "flag")]


def test_a_flag_that_changes_nothing_holds_no_money():
    contract = monthly()
    use(contract, "2026-01", 100), use(contract, "2026-01", 1000)
    assert decided(contract, "2026-02-16") == [(120, "flag")]
    assert ordered(collect("2026-02-16")) == [(120, "2026-02-16")]


def test_no_credit_is_paid_out_while_an_invoice_is_flagged():
    contract = ended(1000)
    bill("2026-01-02")
    pay(contract, "150", "2026-01-05")
    reread(contract, 1250)
    assert pay_out("2026-01-16") == pay_out("2026-01-16", only=[contract.pk]) == []
    correct(contract, "2026-01-17")
    assert decided(contract, "2026-01-17") == []


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"end": "2025-10-31", "billed_until": day("2025-10-31")}, "payout"),
        ({"tariff": "feed-in-agreed", "feed_in_ct": 8}, "payout"),
        ({"end": "2025-10-31"}, "next_request"),  # its final invoice is still to come
        ({"smart": True, "billing": "monthly"}, "next_request"),
        ({"end": "2025-10-31", "billed_until": day("2025-10-31"), "direct_debit": False}, "no_account"),
    ],
)
def test_credit_is_paid_out_unless_something_will_be_set_against_it(options, expected):
    contract = make_contract(**options)
    owe(contract, "-240", "2025-11-03", kind="opening")
    assert decided(contract, "2025-11-03") == [(-240, expected)]
    assert ordered(pay_out("2025-11-03")) == ([(-240, "2025-11-03")] if expected == "payout" else [])


def test_an_invoice_does_not_count_on_a_credit_that_is_on_its_way_out():
    contract = ended(1000)
    credit_goodwill(contract, amount=Decimal(200), text="Sorry", on=day("2025-12-30"), key="1")
    [refund] = pay_out("2025-12-30", only=[contract.pk])
    bill("2026-01-02")
    assert in_a_sentence(standing(contract)[0]).startswith("We will debit 120.00")
    execute(refund)
    assert (ordered(collect("2026-01-16")), letters(contract)) == ([(120, "2026-01-16")], [])


def test_what_an_invoice_asked_to_be_transferred_is_debited_only_at_the_customers_wish():
    contract = monthly(direct_debit=False)
    new_mandate(contract, "2026-02-05")
    assert collect("2026-02-16") == []
    operations.debit_instead(contract, on=day("2026-02-12"))
    assert ordered(collect("2026-02-16", today="2026-02-12")) == [(120, "2026-02-26")]
    assert letters(contract) == ["new_account", "debit_notice"]


def test_a_returned_debit_is_not_tried_on_the_new_account():
    contract = monthly()
    execute(*collect("2026-02-16"))
    new_mandate(contract, "2026-02-17")
    send_back(contract.orders.get(), "2026-02-18", reason="AC04", charge="3")
    letter = contract.documents.get(kind="debit_returned").data
    assert (Decimal(letter["to_pay"]), letter["mandate_ended"], collect("2026-03-10")) == (123, False, [])
    files.release(contract.orders.get())
    assert sorted(ordered(collect("2026-03-10"))) == [(3, "2026-03-10"), (120, "2026-03-10")]
    assert letters(contract)[-1] == "debit_notice"


def test_the_letter_of_a_return_asks_for_nothing_that_is_flagged():
    contract = monthly()
    Customer.objects.update(language="en")
    execute(*collect("2026-02-16"))
    use(contract, "2026-01", 100)
    send_back(contract.orders.get(), "2026-02-18")
    text = text_of(stored_pdf(contract.documents.get(kind="debit_returned")))
    assert "still checking 120.00" in text
    assert "Please transfer by" not in text


def test_who_was_promised_a_debit_is_asked_before_being_dunned():
    contract = monthly()
    Customer.objects.update(language="en")
    change_terms(contract, valid_from=day("2026-02-10"), direct_debit=False)
    dun("2026-02-23", "2026-03-14")
    assert (letters(contract), collect("2026-03-02")) == (["payment_request"], [])
    assert "Please transfer by 9 March 2026" in text_of(stored_pdf(contract.documents.get()))
    dun("2026-03-15")
    assert letters(contract) == ["payment_request", "reminder"]


def test_less_than_was_announced_gets_a_notice_and_keeps_its_day():
    contract = monthly()
    pay(contract, "20", "2026-02-10")
    assert ordered(collect("2026-02-16", today="2026-02-13")) == [(100, "2026-02-16")]
    assert letters(contract) == ["debit_notice"]


def instalments_debited(contract, months):
    for month in months:
        bill(f"2026-{month}-01")
        create_missing_documents()
        execute(*collect(f"2026-{month}-15"))
    return [order.item.day.month for order in contract.orders.order_by("pk")]


def test_the_instalment_letter_announces_every_month():
    contract = make_contract(plain_tariff(), start="2026-04-01")
    assert (instalments_debited(contract, ["04", "05"]), letters(contract)) == ([4, 5], ["instalment_plan"])


def test_an_instalment_that_no_letter_announced_gets_one_notice_for_all_months():
    contract = make_contract(plain_tariff(), start="2026-04-01")
    contract.plans.create(set_on=day("2026-04-01"), reason="imported", amount=50, kwh=3500)
    assert instalments_debited(contract, ["04", "05"]) == [4, 5]
    assert letters(contract).count("debit_notice") == 1


def test_switching_to_direct_debit_leaves_the_instalment_that_was_asked_for():
    contract = make_contract(plain_tariff(), start="2026-04-01", direct_debit=False)
    bill("2026-04-01"), create_missing_documents()
    mandate = Mandate.objects.create(
        customer=contract.customer,
        reference="M7",
        holder="Muster",
        iban=fictional_iban(7),
        signed=day("2026-04-10"),
    )
    change_terms(contract, valid_from=day("2026-04-10"), direct_debit=True, mandate=mandate)
    assert instalments_debited(contract, ["04", "05"]) == [5]
    assert letters(contract) == ["instalment_plan", "debit_notice"]


def test_a_payout_that_came_back_is_named_in_every_run():
    contract = ended(1000)
    bill("2026-01-02")
    pay(contract, "150", "2026-01-05")
    execute(*pay_out("2026-01-16"))
    send_back(contract.orders.get(), "2026-01-20", reason="MS03")
    outcome = ordering.pay_out(due_by=day("2026-01-21"), today=day("2026-01-21"))
    assert (outcome.files, [str(w) for w in outcome.warnings]) == (
        [],
        [f"{contract.number}: a transfer to the account came back."],
    )


def test_pages_get_the_decision_in_words():
    contract = make_contract(plain_tariff(), grid="separate", direct_debit=False)
    add_reading(contract, "2025-01-01", 0, "start")
    add_reading(contract, "2025-12-31", 1000, "end")
    end_contract(contract, last_day=day("2025-12-31"), reason="move")
    bill("2026-01-02")
    reread(contract, 1100)

    def words():
        return [
            (a.amount, a.what, a.why, a.is_overdue) for a in in_words([contract.pk], on=day("2026-02-02"))
        ]

    assert words() == [(120, "waits", "an invoice is being checked", False)]
    correct(contract, "2026-02-02")
    assert words() == [
        (120, "to be transferred by 16 Jan 2026", "no direct debit is agreed", True),
        (12, "to be transferred by 16 Feb 2026", "no direct debit is agreed", False),
    ]
    assert queries.overdue_amount(contract, on=day("2026-02-02")) == 120


@pytest.mark.parametrize(("direct_debit", "letter"), [(True, "debit_notice"), (False, "payment_request")])
def test_an_instalment_that_is_requested_again_is_told_first_whenever_the_end_was_moved(direct_debit, letter):
    contract = make_contract(plain_tariff(), start="2026-01-01", direct_debit=direct_debit)
    owe(contract, "50", "2026-03-16", towards="2026-03-01")
    end_contract(contract, last_day=day("2026-02-28"), reason="move")
    take_back_end(contract)
    collect("2026-04-01"), dun("2026-04-01")
    assert letters(contract) == [letter]
