"""What hung on an invoice follows it through a correction."""

from decimal import Decimal

import pytest
from django.utils import translation

from billing.invoicing.ledger import balance
from billing.invoicing.models import Replacement
from billing.payments import files, operations, plans
from billing.payments.models import DunningCase, Reminder
from common.messages import RefusedError
from contracts.agreements.operations import end_contract, take_back_end
from exchange.correspondence.invoice_pdf.summary import in_a_sentence
from tests.billing.payments.bank import collect, execute, letters, open_amounts, owe, pay, pay_out, send_back
from tests.billing.payments.histories import (
    correct,
    decided,
    dun,
    ended,
    monthly,
    ordered,
    reread,
    standing,
    use,
)
from tests.factories import add_reading, bill, day

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _in_english():
    translation.activate("en")


def links():
    pairs = Replacement.objects.order_by("pk").values_list("old__last_day", "new__last_day")
    return [(str(old), str(new)) for old, new in pairs]


def test_a_payment_stays_with_its_month_while_an_older_one_is_disputed():
    contract = monthly(january=1000, february=500)
    operations.block(contract, reason="Meter", items=[standing(contract)[0].entry], on=day("2026-02-03"))
    execute(*collect("2026-03-16"))
    use(contract, "2026-02", 510)
    [february] = correct(contract, "2026-03-20")
    assert decided(contract, "2026-03-20") == [(120, "block"), (Decimal("1.20"), "debit")]
    assert in_a_sentence(february) == (
        "The correction comes to 1.20\xa0€ more. "
        "We will debit 1.20\xa0€ from your account on or shortly after 3 April 2026."
    )
    assert ordered(collect("2026-04-07")) == [(Decimal("1.20"), "2026-04-07")]
    assert letters(contract) == []


def test_what_was_paid_too_much_goes_back_though_the_contract_runs_on():
    contract = monthly()
    execute(*collect("2026-02-16"))
    use(contract, "2026-01", 900)
    correct(contract, "2026-02-18")
    assert pay_out("2026-03-03") == []
    assert ordered(pay_out("2026-03-04")) == [(-12, "2026-03-04")]


def test_months_that_are_corrected_together_are_set_off_against_each_other():
    contract = monthly(january=1000, february=500)
    execute(*collect("2026-03-16"))
    use(contract, "2026-01", 900), use(contract, "2026-02", 650)
    january, february = correct(contract, "2026-03-20")
    assert in_a_sentence(january).endswith("less. There is nothing to pay.")
    assert [(item.entry.invoice, item.amount) for item in contract.open_items.all()] == [(february, 6)]


def test_a_refund_that_was_too_high_is_asked_back_in_fourteen_days():
    contract = ended(1000, direct_debit=True)
    instalments = owe(contract, "200", "2025-12-15", towards="2025-12-01")
    execute(*collect("2025-12-15"))
    bill("2026-01-02")
    execute(*pay_out("2026-01-16"))
    reread(contract, 1500)
    [invoice] = correct(contract, "2026-03-02")
    assert (instalments.amount, invoice.payable, balance(contract)) == (200, -20, 60)
    assert "credit" not in in_a_sentence(invoice)
    assert "We will debit 60.00" in in_a_sentence(invoice)
    assert collect("2026-03-13") == []
    assert ordered(collect("2026-03-16")) == [(60, "2026-03-16")]
    assert letters(contract) == []


def test_only_the_difference_is_newly_due_and_dunning_keeps_its_stage():
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    dun("2026-01-22")  # runs until 10 February
    reread(contract, 1100)
    [invoice] = correct(contract, "2026-02-09")
    assert "120.00\xa0€ of the replaced invoice are still open, and stay due on 16 January" in in_a_sentence(
        invoice
    )
    dun("2026-02-10", "2026-02-16")
    assert [(r.is_last, r.overdue) for r in Reminder.objects.all()] == [(False, 120), (True, 120)]
    assert DunningCase.objects.count() == 1


def test_the_difference_alone_gets_two_reminders_of_its_own():
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    dun("2026-01-22")
    reread(contract, 1500)
    correct(contract, "2026-01-23")
    pay(contract, "120", "2026-01-26")
    dun("2026-02-16")
    assert [(r.is_last, r.overdue) for r in Reminder.objects.all()] == [(False, 120), (False, 60)]


def test_a_returned_debit_stays_the_customers_to_transfer_through_two_corrections():
    contract = ended(1000)
    bill("2026-01-02")
    execute(*collect("2026-01-16"))
    send_back(contract.orders.get(), "2026-01-20", reason="MD06")
    for kwh, on in ((1100, "2026-01-21"), (1200, "2026-01-22")):
        reread(contract, kwh)
        [invoice] = correct(contract, on)
        assert "Please transfer 12.00" in in_a_sentence(invoice)
    assert (collect("2026-03-02"), decided(contract, "2026-03-02")) == ([], [(144, "transfer")])


def test_a_debit_that_comes_back_after_the_correction_reopens_the_new_invoice():
    contract = ended(1000)
    bill("2026-01-02")
    execute(*collect("2026-01-16"))
    reread(contract, 900)
    correct(contract, "2026-01-19")
    send_back(contract.orders.get(), "2026-01-20", reason="MD06")
    assert Decimal(contract.documents.get(kind="debit_returned").data["to_pay"]) == 108
    assert (collect("2026-03-02"), pay_out("2026-03-02"), open_amounts(contract)) == ([], [], [108])


def test_a_returned_debit_does_not_keep_back_the_credit_that_replaces_it():
    contract = ended(2500)
    owe(contract, "200", "2025-12-15", towards="2025-12-01")
    execute(*collect("2025-12-15"))
    bill("2026-01-02")
    execute(*collect("2026-01-16"))
    send_back(contract.orders.latest("pk"), "2026-01-20", reason="MD06")
    reread(contract, 1000)
    correct(contract, "2026-01-26")
    assert ordered(pay_out("2026-02-09")) == [(-80, "2026-02-09")]


def test_a_plan_keeps_its_parts_and_the_difference_falls_due_beside_them():
    contract = ended(1000)
    bill("2026-01-02")
    plan = plans.grant(contract, months=3, on=day("2026-01-05"))
    execute(*collect("2026-01-19"))
    reread(contract, 1250)
    [invoice] = correct(contract, "2026-01-21")
    assert "payment plan goes on as agreed. We will debit 30.00" in in_a_sentence(invoice)
    for due, amount in (("2026-02-04", 30), ("2026-02-19", 40), ("2026-03-19", 40)):
        made = collect(due)
        assert ordered(made) == [(amount, due)]
        execute(*made)
        dun(due)
    plan.refresh_from_db()
    assert (plan.state, balance(contract), letters(contract)) == ("paid", 0, ["payment_plan"])


def test_an_unpaid_difference_does_not_break_a_plan_that_is_kept():
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    plan = plans.grant(contract, months=2, on=day("2026-01-05"))
    pay(contract, "60", "2026-01-19")
    reread(contract, 1250)
    correct(contract, "2026-01-20")
    dun("2026-02-19")
    pay(contract, "60", "2026-02-19")
    dun("2026-02-20")
    plan.refresh_from_db()
    assert (plan.state, Reminder.objects.get().overdue) == ("paid", 30)


def test_the_rest_of_a_broken_plan_is_not_debited_after_a_correction():
    contract = ended(1000)
    bill("2026-01-02")
    plans.grant(contract, months=3, by_debit=False, on=day("2026-01-05"))
    dun("2026-02-03")
    reread(contract, 900)
    correct(contract, "2026-02-04")
    assert (letters(contract), collect("2026-03-02")) == (["payment_plan", "plan_broken"], [])
    dun("2026-02-23")
    assert Reminder.objects.get().overdue == 108


def test_a_block_covers_both_invoices_that_one_becomes():
    contract = ended(1000)
    bill("2026-01-02")
    operations.block(contract, reason="Meter", items=[standing(contract)[0].entry], on=day("2026-01-03"))
    add_reading(contract, "2025-06-30", 400, "annual")
    first, _ = correct(contract, "2026-01-05")
    assert links() == [("2025-12-31", "2025-06-30"), ("2025-12-31", "2025-12-31")]
    assert decided(contract, "2026-01-19") == [(48, "block"), (72, "block")]
    assert in_a_sentence(first).endswith("Nothing is asked of you until your objection is settled.")


def test_two_invoices_that_become_one_bring_their_payment_and_their_block():
    contract = ended(1000, direct_debit=False)
    reading = add_reading(contract, "2025-06-30", 400, "annual")
    bill("2026-01-02")
    first, second = standing(contract)
    pay(contract, "48", "2026-01-05", first.number)
    operations.block(contract, reason="Meter", items=[second.entry], on=day("2026-01-06"))
    reading.delete()
    [whole] = correct(contract, "2026-01-07")
    assert links() == [("2025-06-30", "2025-12-31"), ("2025-12-31", "2025-12-31")]
    assert [old["number"] for old in whole.snapshot["correction"]["old"]] == [first.number, second.number]
    assert decided(contract, "2026-03-01") == [(72, "block")]


def test_a_transfer_that_quotes_the_cancelled_number_pays_its_successor():
    contract = monthly(january=1000, february=500, direct_debit=False)
    old = standing(contract)[1]
    use(contract, "2026-02", 600)
    correct(contract, "2026-03-02")
    pay(contract, "60", "2026-03-05", old.number)
    assert open_amounts(contract) == [120, 12]


def test_a_cancellation_demands_nothing_until_its_days_are_billed_again():
    contract = ended(1000)
    end_contract(contract, last_day=day("2025-06-30"), reason="move")
    early = add_reading(contract, "2025-06-30", 500, "interim")
    owe(contract, "100", "2025-06-16", towards="2025-06-01")
    execute(*collect("2025-06-16"))
    bill("2025-07-02")
    execute(*pay_out("2025-07-16"))
    take_back_end(contract)
    early.delete()
    assert correct(contract, "2025-07-20") == []
    dun("2025-09-01")
    assert (collect("2025-09-01"), letters(contract)) == ([], [])
    assert decided(contract, "2025-09-01") == [(40, "next_invoice")]
    end_contract(contract, last_day=day("2025-12-31"), reason="move")
    bill("2026-01-02")
    # 120 for the year, less 100 of instalments, and the 40 that were paid out
    assert "We will debit 60.00" in in_a_sentence(standing(contract)[0])
    assert sum(amount for amount, _ in ordered(collect("2026-01-16"))) == 60
    assert links() == [("2025-06-30", "2025-12-31")]


def test_a_correction_takes_its_debit_out_of_a_file_that_has_not_left():
    contract = monthly()
    [file] = collect("2026-02-16")
    use(contract, "2026-01", 900)
    correct(contract, "2026-02-10")
    assert (list(files.waiting()), file.orders.get().state) == ([], "withdrawn")
    assert ordered(collect("2026-02-24")) == [(108, "2026-02-24")]


def test_a_correction_waits_for_the_payout_of_what_was_paid_on_top():
    contract = ended(1000)
    bill("2026-01-02")
    pay(contract, "150", "2026-01-05")
    files.fetch(*pay_out("2026-01-16"))
    reread(contract, 1100)
    with pytest.raises(RefusedError, match="with the bank"):
        correct(contract, "2026-01-17")


def test_what_is_overdue_stays_so_through_two_corrections():
    contract = ended(1000, direct_debit=False)
    bill("2026-01-02")
    for kwh, on in ((1100, "2026-01-19"), (1200, "2026-01-20")):
        reread(contract, kwh)
        [invoice] = correct(contract, on)
    assert "Please transfer 24.00\xa0€ by 3 February 2026. 120.00" in in_a_sentence(invoice)
    dun("2026-01-22")
    assert Reminder.objects.get().overdue == 120


def test_a_returned_debit_follows_to_an_invoice_that_comes_with_a_later_run():
    contract = ended(1000)
    bill("2026-01-02")
    execute(*collect("2026-01-16"))
    send_back(contract.orders.get(), "2026-01-20", reason="MD06")
    end_contract(contract, last_day=day("2026-01-31"), reason="move")
    assert correct(contract, "2026-01-21") == []
    add_reading(contract, "2026-01-31", 1100, "interim")
    bill("2026-02-02")
    assert in_a_sentence(standing(contract)[0]) == "Please transfer 132.00\xa0€ by 16 February 2026."
    assert collect("2026-02-16") == []
