"""No debit without a mandate, and none that a letter has not announced under that mandate."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import translation

from billing.invoicing import instalments
from billing.payments import mandates, ordering, plans
from common.messages import RefusedError
from contracts.agreements.mandate_wording import notice_days_agreed_in, wording_for
from contracts.agreements.models import Mandate
from contracts.agreements.operations import add_mandate, change_terms
from exchange.correspondence.billing_documents import create_missing_documents
from tests.billing.payments.bank import collect, execute, html_of, letters, owe, pay_out
from tests.billing.payments.histories import monthly, ordered, standing
from tests.factories import bill, day, fictional_iban, make_contract

pytestmark = pytest.mark.django_db

ACCOUNT = {"iban": fictional_iban(77), "holder": "Muster"}


def online(contracts, on, *, debited=None):
    wordings = {one: wording_for(one.supplier) for one in (contracts if debited is None else debited)}
    return mandates.change_accounts(contracts, on=day(on), authorised=wordings, **ACCOUNT)


def daily(first, last):
    """What the scheduled task orders on those days."""
    days = (day(first) + timedelta(n) for n in range((day(last) - day(first)).days + 1))
    runs = (ordering.collect(due_by=due, today=today) for today in days for due in ordering.usual_days(today))
    return ordered([file for run in runs for file in run.files])


def test_the_wording_is_whole_and_its_days_are_read_from_it(settings):
    supplier = make_contract("avia-strom").supplier
    with translation.override("de"):
        wording = wording_for(supplier)
    parts = [supplier.name, supplier.street, supplier.creditor_id, "wiederkehrende", "8 Wochen", "7 Tage"]
    assert [part for part in parts if part not in wording] == []
    assert (notice_days_agreed_in(wording), notice_days_agreed_in("I authorise you.")) == (7, None)
    [mandate] = online([make_contract("avia-strom")], "2026-01-05")
    settings.SEPA_NOTICE_DAYS = 3
    assert (mandate.notice_days, Mandate.objects.earliest("pk").notice_days) == (7, 14)


@pytest.mark.parametrize("by_a_clerk", [True, False])
def test_an_account_without_a_mandate_takes_credits_and_is_never_debited(by_a_clerk):
    contract = make_contract("avia-strom", direct_debit=False)
    if by_a_clerk:
        mandates.change_account(contract, on=day("2026-01-05"), direct_debit=False, **ACCOUNT)
    else:
        online([contract], "2026-01-05", debited=[])
    with pytest.raises(RefusedError, match="needs a mandate"):
        change_terms(contract, valid_from=day("2026-01-06"), direct_debit=True)
    contract.changes.update(direct_debit=True)  # as a file of changes may say
    owe(contract, "80", "2026-02-16")
    assert collect("2026-02-16") == []
    owe(contract, "-100", "2026-02-16", kind="goodwill")
    assert ordered(pay_out("2026-02-17", only=[contract.pk])) == [(-20, "2026-02-17")]
    assert mandates.expire_unused(on=day("2030-01-01")) == 0


def test_an_account_without_a_mandate_gets_no_reduction():
    contract = make_contract("avia-strom", direct_debit=False, start="2026-01-01", end="2026-01-31")
    online([contract], "2026-01-01", debited=[])
    contract.changes.update(direct_debit=True)
    bill("2026-01-01")
    twin = make_contract("avia-strom", direct_debit=False, start="2026-01-01", end="2026-01-31")
    bill("2026-01-01")
    assert contract.plans.get().estimate["gross"] == twin.plans.get().estimate["gross"]


def test_several_contracts_get_one_mandate_and_one_letter_for_each_creditor():
    power = make_contract("avia-strom")
    second, by_transfer, other = (
        make_contract(tariff, customer=power.customer)
        for tariff in ("avia-naturstrom", "avia-naturstrom", "energieag-fairteiler")
    )
    instalments.adjust(second, on=day("2026-01-02"), amount=Decimal(45))
    made = online([power, second, by_transfer, other], "2026-01-05", debited=[power, second, other])
    assert [(one.creditor, one.proof) for one in made] == [
        (power.supplier, "online"),
        (other.supplier, "online"),
    ]
    assert set(Mandate.objects.filter(ended=None)) == set(made)
    assert [letters(one) for one in (power, second, by_transfer, other)] == [
        ["new_account"],
        [],
        [],
        ["new_account"],
    ]
    text = html_of(power.documents.get())
    assert all(part in text for part in (second.number, "45,00", by_transfer.number, made[0].reference))
    assert by_transfer.changes.latest("valid_from").direct_debit is False
    with pytest.raises(RefusedError, match="another creditor"):
        change_terms(other, valid_from=day("2026-02-01"), mandate=made[0])
    with pytest.raises(RefusedError, match="uses this account already"):
        online([power, other], "2026-01-06")
    with pytest.raises(RefusedError, match="not one customer's"):
        online([power, make_contract(direct_debit=False)], "2026-01-06")


@pytest.mark.parametrize(
    ("changed_on", "debited_on", "sent"),
    [("2026-02-05", "2026-02-16", []), ("2026-02-11", "2026-02-19", ["debit_notice"])],
)
def test_a_new_mandate_is_named_in_time_before_an_invoice_is_debited(changed_on, debited_on, sent):
    contract = monthly()
    assert standing(contract)[0].due_on == day("2026-02-15")
    [mandate] = online([contract], changed_on)
    assert daily("2026-02-11", "2026-02-16") == [(120, debited_on)]
    assert (contract.orders.get().mandate, letters(contract)) == (mandate, ["new_account", *sent])


def test_a_mandate_that_no_letter_has_named_gets_a_notice_once():
    contract = make_contract("avia-strom", start="2026-01-01")
    bill("2026-01-01")
    create_missing_documents()
    new = add_mandate(contract.customer, signed=day("2026-01-02"), **ACCOUNT)
    change_terms(contract, valid_from=day("2026-01-02"), mandate=new)
    [file] = collect("2026-01-15", today="2026-01-13")
    execute(file)
    bill("2026-04-01")
    days = [made.first_day for made in (file, *collect("2026-04-15", today="2026-04-13"))]
    assert days == [day("2026-01-27"), day("2026-04-15")]
    assert contract.documents.get(kind="debit_notice").data["mandate"]["reference"] == new.reference


def test_who_was_told_to_transfer_is_told_before_the_first_debit():
    contract = make_contract("avia-strom", start="2026-03-01", direct_debit=False)
    bill("2026-03-01")
    create_missing_documents()
    online([contract], "2026-03-10")
    bill("2026-04-01")
    amount = contract.plans.get().amount
    assert (collect("2026-03-16"), daily("2026-04-13", "2026-04-13")) == ([], [(amount, "2026-04-15")])
    assert "Dauerauftrag" in html_of(contract.documents.get(kind="new_account"))


def test_a_payment_plan_goes_on_under_the_new_mandate():
    contract = make_contract("avia-strom")
    owe(contract, "90", "2026-01-05", kind="opening")
    plans.grant(contract, months=3, on=day("2026-01-06"))
    online([contract], "2026-01-15")  # too late for the first part, on the 20th
    assert daily("2026-01-16", "2026-01-16") == [(30, "2026-01-23")]
    execute(contract.orders.get().file)
    assert daily("2026-02-18", "2026-02-18") == [(30, "2026-02-20")]
    assert letters(contract) == ["payment_plan", "new_account", "debit_notice"]


def test_files_are_made_in_time_for_staff_to_hand_them_in_before_a_holiday():
    """Monday, 26 October 2026, is a holiday in Austria and none for the banks."""
    days = {n: [due.day for due in ordering.usual_days(day(f"2026-10-{n}"))] for n in range(21, 28)}
    assert days == {21: [23], 22: [26, 27], 23: [28], 24: [28], 25: [28], 26: [28], 27: [29]}
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-10-27")
    assert (daily("2026-10-22", "2026-10-23"), letters(contract)) == ([(80, "2026-10-27")], [])
