from decimal import Decimal

import pytest

from billing.invoicing import corrections
from billing.invoicing.ledger import balance
from billing.invoicing.models import LedgerEntry
from billing.payments import assigning, files
from billing.payments.importing import import_statements
from billing.payments.models import BankTransaction, Order
from billing.payments.queries import unmatched_transactions
from common.messages import RefusedError
from common.tables import BadFileError
from contracts.agreements.models import Mandate
from tests.billing.payments import bank
from tests.billing.payments.bank import (
    book,
    collect,
    entry,
    execute,
    invoiced,
    letters,
    open_amounts,
    owe,
    part,
    pay,
    send_back,
)
from tests.factories import day, fictional_iban, make_contract

pytestmark = pytest.mark.django_db

ON = "2026-01-15"


def debtor(amount="80", **options):
    contract = make_contract("avia-strom", **options)
    owe(contract, amount, ON)
    return contract


def counts(result):
    return result.added, result.unchanged


@pytest.mark.parametrize("namespace", [bank.ISO, bank.AUSTRIAN])
@pytest.mark.parametrize("kind", bank.ELEMENTS)
def test_every_format_pays(kind, namespace):
    contract = debtor()
    result = book(entry("80", ON, text=contract.number), kind=kind, namespace=namespace)
    assert (result.matched, result.warnings, balance(contract)) == (1, [], 0)


def test_every_sample_is_stored_once(shared):
    for path in sorted(shared.glob("samples/bank/*.xml")):
        first, again = import_statements(path.read_bytes()), import_statements(path.read_bytes())
        assert counts(again) == (0, first.added + first.unchanged) != (0, 0)
        assert any("is no supplier's" in str(warning) for warning in first.warnings)
    assert not LedgerEntry.objects.exists()


def test_the_parts_of_a_batch_have_their_own_amounts():
    one, two = debtor("329.56"), debtor("100")
    book(entry("429.56", ON, part("329.56", text=one.number), part("100.00", text=two.number)))
    assert (balance(one), balance(two)) == (0, 0)


def test_two_equal_payments_are_two_however_often_they_are_read():
    contract = debtor("500")
    payment, later = entry("50", ON, text=contract.number), entry("50", "2026-01-16", text=contract.number)
    assert counts(book(payment, payment)) == (2, 0)
    assert counts(book(payment, payment)) == (0, 2)
    assert counts(book(payment, payment, later, number="2")) == (1, 2)
    assert counts(book(payment, number="3")) == (0, 1)
    assert balance(contract) == 350


def test_equal_payments_on_statements_that_follow_each_other_are_two():
    contract = debtor("500")
    for _ in range(2):
        book(entry("50", ON, text=contract.number), number="1", balances=("0", "50"))
        book(entry("50", ON, text=contract.number), number="2", balances=("50", "100"))
    assert balance(contract) == 400


def test_equal_payments_with_their_own_references_are_two():
    contract = debtor("500")
    for reference in ("A", "B", "A"):
        book(entry("50", ON, text=contract.number, reference=reference), kind="054")
    assert balance(contract) == 400


def test_statement_1_of_2025_is_not_statement_1_of_2026():
    contract = debtor("500")
    for year in (2025, 2026):
        book(entry("50", f"{year}-01-02", text=contract.number, reference="1"), number="1")
    assert balance(contract) == 400


def test_half_a_cent_is_rounded_up():
    contract = debtor("34700.05")
    book(entry("34700.045", ON, text=contract.number))
    assert (BankTransaction.objects.get().amount, open_amounts(contract)) == (Decimal("34700.05"), [])


@pytest.mark.parametrize("references", [("A", "A"), ("A", "B"), ("A", "NOTPROVIDED")])
def test_notification_and_statement_show_one_payment(references):
    contract = debtor("500")
    book(entry("50", ON, text=contract.number, reference=references[0], iban=fictional_iban(5)), kind="054")
    assert counts(book(entry("50", ON, text=contract.number, reference=references[1]))) == (0, 1)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("own_file", [True, False])
def test_a_sum_and_its_parts_are_booked_once_in_either_order(step, own_file):
    one, two = debtor("329.56"), debtor("100")
    if own_file:
        [file] = collect(ON)
        parts = [part(order.amount, e2e=order.end_to_end_id) for order in file.orders.all()]
        lump = entry("429.56", ON, message_id=file.message_id, reference="X")
    else:
        parts = [part("329.56", text=one.number), part("100", text=two.number)]
        lump = entry("429.56", ON, reference="Y")
    for kind, shown in [("053", lump), ("054", entry("429.56", ON, *parts, reference="Y"))][::step] * 2:
        book(shown, kind=kind)
    assert (balance(one), balance(two), unmatched_transactions().count()) == (0, 0, 0)


def test_a_batch_shown_as_its_own_only_part_is_a_sum_too():
    one, two = debtor("329.56"), debtor("100")
    [file] = collect(ON)
    book(entry("429.56", ON, bank.tag("TxDtls/Refs/MsgId", file.message_id), reference="X"))
    parts = [part(order.amount, e2e=order.end_to_end_id) for order in file.orders.all()]
    book(entry("429.56", ON, *parts, reference="Y"), kind="054")
    assert (balance(one), balance(two), unmatched_transactions().count()) == (0, 0, 0)


def test_a_return_also_stops_the_debit_of_the_corrected_invoice():
    contract, invoice = invoiced()
    execute(*collect("2026-01-16"))
    contract.metering_point.meters.get().readings.filter(reason="annual").update(value=4400)
    corrections.correct(contract, on=day("2026-01-17"), since=invoice.first_day)
    send_back(Order.objects.get(), "2026-01-19")
    assert balance(contract) > 0
    assert collect("2026-02-16") == []


def test_a_batch_that_lacks_a_rejected_order_waits_until_that_is_taken_out():
    good, bad = debtor("80"), debtor("30")
    [file] = collect(ON)
    book(entry("80", ON, batch_id=file.batch_id(day(ON))))
    files.reject(bad.orders.get(), on=day(ON))
    assert assigning.match_again(unmatched_transactions().get())
    assert (balance(good), balance(bad), collect("2026-02-02")) == (0, 30, [])


def test_a_second_credit_for_one_order_is_left_to_a_clerk():
    contract = debtor()
    [file] = collect(ON)
    execute(file)
    book(entry("80", "2026-01-16", e2e=file.orders.get().end_to_end_id))
    assert (balance(contract), unmatched_transactions().count()) == (0, 1)


def test_pending_entries_a_dry_run_and_a_damaged_file_store_nothing():
    good = entry("80", ON, text=debtor().number)
    assert "not booked yet" in str(book(good.replace("BOOK", "PDNG")).warnings[0])
    assert import_statements(bank.statement(good), dry_run=True).matched == 1
    with pytest.raises(BadFileError, match="Row 3, column “BookgDt”"):
        book(good, entry("5", "2026-02-30"))
    assert not BankTransaction.objects.exists()


@pytest.mark.parametrize(
    "text",
    [
        "{p}-2026-000001",
        "re.nr.{l} 2026 000001 danke",
        "Rechnung{p}2026000001",
        "{p}/2026/1",
        "{p}-2026-000 001",
    ],
)
def test_an_invoice_number_as_people_type_it_pays_that_invoice(text):
    contract, invoice = invoiced()
    owe(contract, "40", "2025-12-15")
    prefix = contract.supplier.invoice_prefix
    pay(contract, "100", ON, text.format(p=prefix, l=prefix.lower()))
    assert open_amounts(contract) == [40, invoice.gross - 100]


@pytest.mark.parametrize(
    ("number", "text", "matches"),
    [
        ("V000001", "vertrag v 000 001, Jänner", True),
        ("V000001", "Nr.V-000001 01/2026", True),
        ("V000001", "V0000012", False),
        ("V000001", "XV000001", False),
        ("V000001", "V000001 V000002", False),
        ("V000002-1", "V000002-1", True),
        ("2026", "Strom Jänner 2026", False),
        ("2026", "Vertrag Nr. 2026", True),
        ("15012026", "Zahlung vom 15.01.2026", False),
        ("4711081", "Strom 4711081", True),
    ],
)
def test_a_contract_number_as_people_type_it(number, text, matches):
    contract, other = debtor(number=number), debtor()
    pay(contract, "80", ON, text)
    assert (balance(contract), balance(other)) == (0 if matches else 80, 80)


def test_a_payment_to_another_supplier_waits_but_one_to_an_unknown_account_is_booked():
    contract = make_contract("energieag-fairteiler")
    assert pay(contract, "80", ON).matched == 0
    assert book(entry("80", ON, text=contract.number), account="AT611904300234573201").matched == 1


def test_a_return_reopens_the_item_with_reason_and_charge_and_is_not_debited_blindly():
    contract = debtor()
    execute(*collect(ON))
    for _ in range(2):
        send_back(Order.objects.get(), "2026-01-19", charge="3.50")
    order = Order.objects.get()
    assert (order.state, order.return_reason, order.charge) == ("returned", "AM04", Decimal("3.50"))
    assert (open_amounts(contract), letters(contract)) == ([80, Decimal("3.50")], ["debit_returned"])
    owe(contract, "70", "2026-02-16")
    assert collect("2026-02-16")[0].total == 70
    files.release(order)
    assert collect("2026-02-20")[0].total == Decimal("83.50")


def test_a_return_with_only_a_mandate_is_for_its_latest_debit():
    contract = debtor("50")
    owe(contract, "50", "2026-02-16")
    execute(*collect(ON), *collect("2026-02-16"))
    book(entry("-53", "2026-02-18", mandate="M000001", instructed="50", charge="3", reason="MS03"))
    assert [order.state for order in contract.orders.order_by("day")] == ["booked", "returned"]
    assert balance(contract) == 53


def test_a_return_may_be_read_before_the_credit():
    contract = debtor()
    [file] = collect(ON)
    send_back(file.orders.get(), "2026-01-16")
    execute(file)
    assert (open_amounts(contract), Order.objects.get().state, unmatched_transactions().count()) == (
        [80],
        "returned",
        0,
    )


@pytest.mark.parametrize(("reason", "owed", "ended"), [("AC04", 83, day("2026-01-19")), ("AM05", 80, None)])
def test_the_reason_decides_on_mandate_and_charge(reason, owed, ended):
    contract = debtor()
    execute(*collect(ON))
    send_back(Order.objects.get(), "2026-01-19", reason=reason, charge="3")
    assert (balance(contract), Mandate.objects.get().ended) == (owed, ended)


def test_the_queue_suggests_splits_and_takes_back():
    one, two = debtor(name="Maria Müller"), debtor("30")
    debtor("31")
    book(entry("110", ON, text="Strom", name="MUELLER MARIA", iban=fictional_iban(2)))
    waiting = unmatched_transactions().get()
    assert [found.contract for found in assigning.suggestions(waiting)] == [two, one]
    with pytest.raises(RefusedError, match="add up to"):
        assigning.assign(waiting, {one: Decimal(80)})
    assigning.assign(waiting, {one: Decimal(80), two: Decimal(30)})
    assert (balance(one), balance(two)) == (0, 0)
    with pytest.raises(RefusedError, match="no longer"):
        assigning.assign(waiting, {one: Decimal(110)})
    assigning.reopen(waiting, on=day(ON))
    assert (open_amounts(one), open_amounts(two)) == ([80], [30])
    assigning.set_aside(waiting, note="Rent")
    assert not unmatched_transactions().exists()
