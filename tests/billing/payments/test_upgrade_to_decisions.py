"""What release 0.1 stored gets its links and announcements, and the audit names what it left wrong."""

from contextlib import contextmanager
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.utils import translation

from billing.invoicing import corrections, instalments, ledger, lineage
from billing.invoicing.models import InvoiceFlag, LedgerEntry, OpenItem, Replacement
from billing.payments import announcing, files, operations, payers, plans
from billing.payments.booking import Receipt
from billing.payments.models import Announcement, Order
from contracts.agreements.models import Contract
from contracts.metering.models import Reading
from exchange.correspondence.billing_documents import create_missing_documents
from exchange.correspondence.invoice_pdf.summary import in_a_sentence
from tests.billing.payments.bank import book, collect, entry, execute, letters, owe, pay_out, send_back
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
from tests.factories import add_reading, bill, day, make_contract, year_of_supply
from tools.upkeep.audit import audit, warnings

pytestmark = pytest.mark.django_db


@pytest.fixture
def release(monkeypatch):
    """Inside the block nothing is linked or announced, and freed money goes to the oldest item."""

    def post_correction(cancellations, reissues, *, due_on):
        ledger.post([*cancellations, *reissues])
        return {}

    @contextmanager
    def as_released():
        with monkeypatch.context() as patch:
            patch.setattr(lineage, "predecessors_of_each", lambda invoices: [[] for _ in invoices])
            patch.setattr(announcing, "record", lambda announcements: None)
            patch.setattr(ledger, "post_correction", post_correction)
            patch.setattr(instalments, "replan_after_correction", lambda *args, **kwargs: [])
            yield patch
        assert Replacement.objects.count() == Announcement.objects.count() == 0
        editor = SimpleNamespace(connection=connection)
        import_module("billing.invoicing.migrations.0003_lineage").link_reissued_invoices(apps, editor)
        import_module("billing.payments.migrations.0004_announcements").note_what_was_told(apps, editor)

    translation.activate("en")
    return as_released


def warned(on="2026-04-01"):
    assert list(audit()) == []
    return [(each.subject, each.detail) for each in warnings(on=day(on))]


def test_links_are_found_where_one_became_two_and_two_one(release):
    with release():
        contract = ended(1000)
        bill("2026-01-02")
        operations.block(contract, reason="Meter", items=[standing(contract)[0].entry], on=day("2026-01-03"))
        reading = add_reading(contract, "2025-06-30", 400, "annual")
        correct(contract, "2026-01-05")
        reading.delete()
        correct(contract, "2026-01-06")
    numbers = Replacement.objects.order_by("pk").values_list("old__number", "new__number")
    assert [(int(old[-6:]), int(new[-6:])) for old, new in numbers] == [(1, 3), (1, 4), (3, 7), (4, 7)]
    assert decided(contract, "2026-02-01") == [(120, "block")]


def test_old_invoices_and_letters_still_announce_their_debits(release):
    with release():
        invoiced, paying = monthly(), make_contract(plain_tariff(), start="2026-02-02")
        bill("2026-02-02")
        create_missing_documents()
    assert in_a_sentence(standing(invoiced)[0]).startswith("We will debit 120.00")
    assert len(ordered(collect("2026-02-16", today="2026-02-13"))) == 2
    assert (letters(invoiced), letters(paying), warned()) == ([], ["instalment_plan"], [])


def test_returned_debits_and_broken_plans_stay_to_be_transferred(release):
    with release():
        returned, broken = ended(1000), ended(500)
        bill("2026-01-02")
        plans.grant(broken, months=2, by_debit=False, on=day("2026-01-05"))
        execute(*collect("2026-01-16"))
        send_back(returned.orders.get(), "2026-01-20", charge="3")
        dun("2026-02-03")
        reread(returned, 1100)
        correct(returned, "2026-02-04")
    assert collect("2026-03-02") == []
    assert [decided(contract, "2026-03-02") for contract in (returned, broken)] == [
        [(3, "transfer"), (132, "transfer")],
        [(60, "transfer")],
    ]


def test_a_paid_month_that_is_open_again_is_named_and_the_audit_still_passes(release, capsys):
    with release():
        contract = monthly(january=1000, february=500)
        operations.block(contract, reason="Meter", items=[standing(contract)[0].entry], on=day("2026-02-03"))
        execute(*collect("2026-03-16"))
        use(contract, "2026-02", 510)
        correct(contract, "2026-03-20")
    call_command("audit")
    assert (
        f"Warning: items: {contract.number}: AV-2026-000004 is open with 61.20, though 60.00"
        in capsys.readouterr().out
    )


def test_debits_that_should_not_be_with_the_bank_are_named(release):
    with release():
        flagged, asked = ended(1000), ended(500)
        bill("2026-01-02")
        files.fetch(*collect("2026-01-16"))
        reread(flagged, 100)
        files.reject(asked.orders.get(), on=day("2026-01-15"), reason="AM04")
        again = asked.orders.get()
        Order.objects.create(
            **{
                name: getattr(again, name)
                for name in ("file", "contract", "mandate", "iban", "item", "amount", "day")
            },
            end_to_end_id="AGAIN",
        )
        OpenItem.objects.update(in_transit=True)
    details = {each.subject: each.detail for each in warnings(on=day("2026-01-16"))}
    assert "which is flagged" in details[flagged.number]
    assert "was asked to transfer" in details[asked.number]


def test_a_refund_that_no_document_asked_back_is_named(release):
    with release():
        contract = ended(1000)
        owe(contract, "200", "2025-12-15", towards="2025-12-01")
        execute(*collect("2025-12-15"))
        bill("2026-01-02")
        execute(*pay_out("2026-01-16"))
        reread(contract, 1500)
        correct(contract, "2026-03-02")
    assert warned() == [(contract.number, "60.00 were paid out too much, and no invoice has said so")]


def test_a_credit_without_an_account_is_named():
    contract = make_contract(end="2025-10-31", billed_until=day("2025-10-31"), direct_debit=False)
    owe(contract, "-240", "2025-11-03", kind="opening")
    translation.activate("en")
    assert warned() == [
        (contract.number, "a credit of 240.00 cannot be paid out: there is no account to pay it to")
    ]


def test_an_invoice_that_today_would_differ_is_named_unless_a_clerk_has_left_it(release):
    with release():
        contract = ended(1000)
        bill("2026-01-02")
    Reading.objects.filter(reason="end").update(value=1100)  # raises no flag
    assert warned() == [(contract.number, "correcting AV-2026-000001 would change what is owed by 12.00")]
    standing(contract)[0].flags.create(
        kind=InvoiceFlag.Kind.CHANGED, cause={}, cleared_at="2026-01-05T08:00Z"
    )
    assert warned() == []


def test_an_instalment_that_a_mistyped_reading_has_set_is_named(release):
    with release():
        contract = year_of_supply(kwh=9500)
        bill("2026-01-05")
        Reading.objects.filter(reason="annual").update(value=4500)
        corrections.correct(contract, on=day("2026-01-08"), since=contract.start)
    amount = contract.plans.get().amount
    assert warned() == [
        (contract.number, f"the instalment of {amount} rests on an invoice that was corrected")
    ]


def test_a_payment_that_went_to_a_stranger_is_named(release):
    payer, stranger = (
        make_contract(name="Erika Muster", number="100234"),
        make_contract(name="Max Beispiel", number="100871"),
    )
    payer.customer.number = "100871"
    payer.customer.save()
    with release() as patch:
        patch.setattr(
            payers,
            "receipts",
            lambda transactions, _: [Receipt(t, stranger.pk, t.amount) for t in transactions],
        )
        book(entry("80", "2026-01-12", name="Erika Muster", text="Kundennummer 100871"))
    assert warned() == [("100871", "the transfer of 80.00 on 2026-01-12 seems to be for 100234")]


def test_a_paid_month_that_was_debited_again_is_named_while_the_dispute_lasts(release):
    with release():
        contract = monthly(january=1000, february=500)
        dispute = operations.block(
            contract, reason="Meter", items=[standing(contract)[0].entry], on=day("2026-02-03")
        )
        execute(*collect("2026-03-16"))
        use(contract, "2026-02", 510)
        correct(contract, "2026-03-20")
        execute(*collect("2026-04-07"))
    [(number, detail)] = warned("2026-04-08")
    assert (number, "was debited with 61.20, though 60.00 were paid" in detail) == (contract.number, True)
    operations.lift(dispute, on=day("2026-04-08"))
    assert warned("2026-04-08") == []


def test_instalments_after_an_end_that_nothing_has_heeded_are_named():
    contract = make_contract()
    for month in ("06", "07", "08"):
        owe(contract, "65", f"2025-{month}-15", towards=f"2025-{month}-01")
    Contract.objects.update(end=day("2025-06-10"))
    assert warned() == [(contract.number, "instalments of 130.00 stand for months after the end")]


def test_a_take_over_whose_whole_sum_went_to_a_short_invoice_is_named():
    contract = make_contract(
        plain_tariff(), start="2024-03-01", billed_until=day("2025-12-31"), grid="separate"
    )
    add_reading(contract, "2025-12-31", 0, "interim")
    add_reading(contract, "2026-02-28", 600, "annual")
    whole = LedgerEntry(contract=contract, kind="opening_instalments", amount=935, towards=day("2026-01-01"))
    whole.key, whole.day, whole.due_on = f"{whole.kind}:{contract.pk}", day("2026-12-01"), day("2026-12-01")
    ledger.post([whole])
    bill("2026-12-01")
    [(_, detail)] = warned("2026-12-02")
    assert "935.00 that were taken over are all deducted for the days until 2026-02-28" in detail
