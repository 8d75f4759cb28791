import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import translation

from billing.invoicing.models import Invoice
from billing.payments import letters, operations, plans
from billing.payments.invoice_states import states_of
from billing.payments.open_items import open_amounts
from tests.billing.payments.bank import collect, execute, owe, pay_out
from tests.billing.payments.histories import correct, monthly, use
from tests.factories import add_days, bill, day, make_contract

pytestmark = pytest.mark.django_db


def states(contract, on):
    invoices = list(contract.invoices.order_by("pk"))
    with translation.override("en"):
        found = states_of(invoices, on=day(on))
    return [
        (found[one.pk].kind, found[one.pk].day and str(found[one.pk].day), found[one.pk].open)
        for one in invoices
    ]


def test_an_invoice_from_its_debit_to_its_correction():
    contract = monthly()
    assert states(contract, "2026-02-02") == [("debit", "2026-02-15", 120)]
    [file] = collect("2026-02-16")
    assert states(contract, "2026-02-13") == [("debit", "2026-02-16", 120)]
    execute(file)
    assert states(contract, "2026-02-17") == [("paid", "2026-02-16", 0)]
    use(contract, "2026-01", 900)
    correct(contract, "2026-03-02")
    before = [("cancelled", "2026-03-02", 0), ("cancellation", None, 0)]
    assert states(contract, "2026-03-03") == [*before, ("payout", "2026-03-16", -12)]
    execute(*pay_out("2026-03-16"))
    assert states(contract, "2026-03-17") == [*before, ("paid", "2026-02-16", 0)]


def test_an_invoice_that_is_overdue_planned_or_disputed():
    contract = monthly(direct_debit=False)
    invoice = contract.invoices.get()  # due on a Sunday
    overdue = [states_of([invoice], on=day(on))[invoice.pk].is_overdue for on in ("2026-02-16", "2026-02-17")]
    assert overdue == [False, True]
    plans.grant(contract, months=2, on=day("2026-02-17"))
    assert states(contract, "2026-02-17") == [("plan", "2026-03-03", 120)]
    operations.block(contract, reason="Meter", on=day("2026-02-18"))
    assert states(contract, "2026-02-18") == [("waits", None, 120)]


def test_a_longer_list_takes_no_more_queries():
    counts = []
    for _ in range(2):
        monthly(february=500)
        invoices = list(Invoice.objects.all())
        with CaptureQueriesContext(connection) as queries:
            states_of(invoices, on=day("2026-03-02"))
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_a_credit_note_is_not_called_an_invoice():
    contract = make_contract(
        "feed-in-agreed", start="2026-01-01", smart=True, billing="monthly", feed_in_ct=8
    )
    add_days(contract, "2026-01-01", "2026-01-31", "10")
    bill("2026-02-01")
    name = f"Gutschrift {contract.invoices.get().number}"
    with translation.override("de"):
        [amount] = open_amounts([contract.pk], on=day("2026-02-02"))
        assert (amount.name, str(contract.entries.get()), str(contract.entries.named().get())) == (name,) * 3
    [file] = pay_out("2026-02-16")
    assert letters.remittance_text(contract.orders.get()) == f"Vertrag {contract.number}, {name}"
    execute(file)
    assert states(contract, "2026-02-17") == [("paid_out", "2026-02-16", 0)]


def test_a_credit_that_was_partly_set_off_names_what_was_paid_out():
    contract = make_contract(
        "feed-in-agreed", start="2026-01-01", smart=True, billing="monthly", feed_in_ct=8
    )
    add_days(contract, "2026-01-01", "2026-01-31", "10")
    bill("2026-02-01")
    invoice = contract.invoices.get()
    owe(contract, -invoice.payable - 3, "2026-02-16", kind="fee")
    execute(*pay_out("2026-02-16"))
    with translation.override("en"):
        text = states_of([invoice], on=day("2026-02-17"))[invoice.pk].text
    assert " ".join(text.split()) == "3.00 € paid out on 16 Feb 2026, the rest set off"
