"""Returns on a statement, a clerk's rejections and status reports take one path."""

from datetime import timedelta

import pytest

from billing.invoicing.ledger import balance
from billing.payments import files, mandates, returning
from billing.payments.models import Order
from billing.payments.operations import lift
from billing.payments.queries import unmatched_transactions
from billing.payments.status_reports import import_reports
from contracts.agreements.models import Mandate
from tests.billing.payments.bank import book, collect, entry, execute, letters, owe, pay_out, send_back
from tests.common.readers.status_reports import batch, report, single
from tests.factories import day, fictional_iban, make_contract
from tools.upkeep.audit import bank as audit

pytestmark = pytest.mark.django_db

ON, BACK = "2026-01-15", "2026-01-19"


def debtor(amount="80"):
    contract = make_contract("avia-strom")
    owe(contract, amount, ON)
    return contract


def by_report(order, reason):
    rejected = batch(order.file.batch_id(order.day), single(order.end_to_end_id, "RJCT", reason))
    return import_reports(report(order.file.message_id, rejected, status="PART", on=BACK))


WAYS = {
    "statement": lambda order, reason: send_back(order, BACK, reason=reason),
    "clerk": lambda order, reason: files.reject(order, on=day(BACK), reason=reason),
    "report": by_report,
}


def states():
    return list(Order.objects.order_by("pk").values_list("state", "may_repeat"))


@pytest.mark.parametrize("way", WAYS)
def test_a_reason_means_the_same_whichever_way_it_comes(way):
    # Whether the mandate ends, is suspended, the debit is repeated, and a letter goes out.
    expected = {
        "AC04": (True, False, False, True),
        "MD01": (True, False, False, True),
        "AC06": (False, True, False, True),
        "SL01": (False, True, False, True),
        "AM04": (False, False, False, True),
        "ED05": (False, False, True, True),
        "MD07": (True, False, False, False),
        "XY99": (False, False, False, True),
    }
    contracts, found = {reason: debtor() for reason in expected}, {}
    collect(ON)
    for reason, contract in contracts.items():
        WAYS[way](contract.orders.get(), reason)
        order = contract.orders.get()
        assert (order.state, order.return_reason, balance(contract)) == ("returned", reason, 80)
        mandate, is_told = order.mandate, "debit_returned" in letters(contract)
        found[reason] = (bool(mandate.ended), bool(mandate.suspended_on), order.may_repeat, is_told)
    assert found == expected
    assert list(audit.check()) == []


def test_only_the_customers_fault_costs_the_charge():
    reasons = ["AM04", "AC04", "SL01", "CNOR", "DNOR", "ED05", "RC01", "RR02", "MD06", "MD07", "XY99"]
    contracts = [debtor() for _ in reasons]
    execute(*collect(ON))
    for contract, reason in zip(contracts, reasons, strict=True):
        send_back(contract.orders.get(), BACK, reason=reason, charge="3")
    assert [balance(contract) for contract in contracts] == [83] * 3 + [80] * 8


def test_our_own_fault_is_tried_three_times_in_all():
    debtor()
    for week in range(5):
        for file in collect(str(day(ON) + timedelta(weeks=3 * week))):
            order = file.orders.get()
            files.reject(order, on=order.day, reason="BE05")
    assert states() == [("returned", True), ("returned", True), ("returned", False)]


def test_a_death_blocks_the_contract_until_a_clerk_has_seen_to_it():
    contract = debtor()
    by_report(collect(ON)[0].orders.get(), "MD07")
    assert returning.deaths_to_settle(on=day(BACK)).get().contract == contract
    lift(contract.disputes.get(), on=day(BACK))
    assert not returning.deaths_to_settle(on=day(BACK)).exists()


def test_a_clerk_lifts_a_suspension_for_good():
    debtor()
    order = collect(ON)[0].orders.get()
    by_report(order, "SL01")
    mandates.resume(order.mandate)
    by_report(order, "SL01")
    send_back(order, "2026-01-20", reason="SL01")
    assert Mandate.objects.get().suspended_on is None


def test_a_return_for_a_former_account_leaves_the_new_mandate_alone():
    contract = debtor()
    order = collect(ON)[0].orders.get()
    new = mandates.change_account(contract, iban=fictional_iban(77), holder="Muster", on=day("2026-01-16"))
    send_back(order, BACK, reason="AC04")
    assert Mandate.objects.get(ended=None) == new


@pytest.mark.parametrize("sequence", ["pcr", "cpr", "crp", "rpc", "prc"])
def test_a_report_and_the_statements_end_alike_in_any_order(sequence):
    contract = debtor()
    [file] = collect(ON)
    order = file.orders.get()
    news = {
        "p": lambda: by_report(order, "AC04"),
        "c": lambda: execute(file),
        "r": lambda: book(entry("-80", BACK, e2e=order.end_to_end_id)),
    }
    for letter in sequence * 2:
        news[letter]()
    order = Order.objects.get()
    assert (order.state, order.return_reason, order.mandate.ended) == ("returned", "AC04", day(BACK))
    assert (balance(contract), letters(contract), list(audit.check())) == (80, ["debit_returned"], [])


@pytest.mark.parametrize("level", ["file", "batch"])
def test_a_rejected_file_or_batch_is_tried_again_and_blames_no_customer(level):
    contracts = [debtor(), debtor()]
    [file] = collect(ON)
    verdict = {"status": "RJCT", "reason": "AC04"}
    content = (
        report(file.message_id, **verdict)
        if level == "file"
        else report(file.message_id, batch(file.batch_id(day(ON)), **verdict))
    )
    first, again = import_reports(content), import_reports(content)
    assert (first.added, again.added, again.unchanged) == (2, 0, 2)
    assert "has rejected" in str(first.warnings[0])
    assert (states(), letters(contracts[0])) == ([("returned", True)] * 2, [])
    assert collect("2026-01-30")[0].total == 160


@pytest.mark.parametrize(
    ("verdict", "warning"),
    [
        ({"status": "ACCP"}, ""),
        ({"status": "PDNG"}, "not decided"),
        ({"status": "PART"}, "does not say which"),
        ({"status": "RJCT", "reason": "DU01"}, "twice"),
    ],
)
def test_a_report_that_rejects_no_order_changes_nothing(verdict, warning):
    debtor()
    result = import_reports(report(collect(ON)[0].message_id, **verdict))
    assert [warning in str(one) for one in result.warnings] == [True] * bool(warning)
    assert states() == [("submitted", False)]


def test_a_report_on_an_unknown_file_or_order_says_so():
    debtor()
    [file] = collect(ON)
    assert "no SEPA file OTHER" in str(import_reports(report("OTHER", status="RJCT")).warnings[0])
    unknown = report(file.message_id, batch("B", single("X-1", "RJCT", "AC04")))
    assert "X-1" in str(import_reports(unknown).warnings[0])
    assert states() == [("submitted", False)]


def test_a_report_settles_the_sum_that_lacked_the_rejected_order():
    good, bad = debtor(), debtor("30")
    [file] = collect(ON)
    book(entry("80", ON, batch_id=file.batch_id(day(ON))))
    by_report(bad.orders.get(), "AM04")
    assert (balance(good), balance(bad), unmatched_transactions().count()) == (0, 30, 0)


def test_a_rejected_payout_stays_owed():
    contract = debtor("-20")
    by_report(pay_out(ON, only=[contract.pk])[0].orders.get(), "AC04")
    assert (balance(contract), letters(contract)) == (-20, ["payout_returned"])
    assert pay_out("2026-01-30", only=[contract.pk]) == []
