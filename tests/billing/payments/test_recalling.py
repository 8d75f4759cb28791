"""A SEPA file can change until it is first fetched, and never afterwards."""

from decimal import Decimal

import pytest

from billing.payments import files, mandates, operations
from common.messages import RefusedError
from common.readers import xml
from tests.billing.payments.bank import book, collect, entry, open_amounts, owe, pay, pay_out
from tests.billing.payments.histories import ended, monthly, ordered, reread, use
from tests.factories import bill, day, fictional_iban, make_contract
from tools.upkeep.audit import audit

pytestmark = pytest.mark.django_db


def debtors(*amounts):
    contracts = [make_contract("avia-strom") for _ in amounts]
    for contract, amount in zip(contracts, amounts, strict=True):
        owe(contract, amount, "2026-02-16")
    return contracts


def sums(content):
    document = xml.parse(content)
    return [[element.text for element in document.iter(name)] for name in ("NbOfTxs", "CtrlSum", "InstdAmt")]


def test_a_transfer_takes_its_item_out_and_the_rest_goes_to_the_bank():
    payer, other, _ = debtors("80", "70", "60")
    [file] = collect("2026-02-16")
    pay(payer, "80", "2026-02-10")
    assert sums(files.fetch(file)) == [["2", "2"], ["130.00", "130.00"], ["70.00", "60.00"]]
    book(entry("130", "2026-02-16", message_id=file.message_id))
    assert (open_amounts(payer), open_amounts(other), list(audit())) == ([], [], [])


def test_after_a_part_payment_the_rest_is_debited_by_the_next_file():
    [payer] = debtors("80")
    [file] = collect("2026-02-16")
    operations.record_cash(payer, amount=Decimal(30), receipt="1", on=day("2026-02-10"))
    with pytest.raises(RefusedError, match="withdrawn"):
        files.fetch(file)
    assert (ordered(collect("2026-02-16", today="2026-02-11")), list(audit())) == ([(50, "2026-02-16")], [])


def test_a_transfer_for_an_older_debt_leaves_the_debit_in():
    [payer] = debtors("80")
    operations.block(
        payer,
        reason="Meter",
        items=[owe(payer, "45", "2026-01-15")],
        on=day("2026-01-02"),
        ends_on=day("2026-02-17"),
    )
    [file] = collect("2026-02-16")
    pay(payer, "45", "2026-02-17")
    assert sums(files.fetch(file))[2] == ["80.00"]


def test_a_file_that_has_left_stays_as_it_is():
    payer, _ = debtors("80", "70")
    [file] = collect("2026-02-16")
    handed_in = files.fetch(file)
    pay(payer, "80", "2026-02-10")
    assert (files.fetch(file), open_amounts(payer)) == (handed_in, [-80, 80])


@pytest.mark.parametrize(
    "event",
    [
        lambda contract: use(contract, "2026-01", 100),
        lambda contract: operations.block(contract, reason="Meter", on=day("2026-02-10")),
        lambda contract: mandates.change_account(
            contract, iban=fictional_iban(77), holder="Muster", on=day("2026-02-10")
        ),
    ],
    ids=["flagged", "blocked", "new account"],
)
def test_what_would_not_be_ordered_any_more_is_taken_out_as_the_file_leaves(event, tmp_path):
    contract = monthly()
    debtors("70")
    collect("2026-02-16")
    event(contract)
    [file] = files.write_waiting("debit", tmp_path)
    assert (file.count, file.total, sums((tmp_path / file.filename).read_bytes())[2]) == (1, 70, ["70.00"])
    assert not contract.open_items.get().in_transit


def test_a_payout_is_taken_out_too(tmp_path):
    contract = ended(1000)
    bill("2026-01-02")
    pay(contract, "150", "2026-01-05")
    pay_out("2026-01-16")
    reread(contract, 1250)
    assert (list(files.write_waiting("transfer", tmp_path)), open_amounts(contract)) == ([], [-30])
