from decimal import Decimal

import pytest

from billing.accounting import claims, collection, reports, transfers
from billing.invoicing import corrections, ledger, write_offs
from billing.invoicing.models import Handover
from billing.payments import dunning, operations, plan_changes, plans
from billing.payments.account_status import status_of
from common.framework import personal_data
from common.messages import RefusedError
from tests.billing.accounting.books import ALWAYS, amounts, debit_balances, table
from tests.billing.payments.bank import collect, open_amounts, owe, pay, pay_out
from tests.factories import add_reading, bill, day, make_contract, year_of_supply
from tools.upkeep.audit import accounts, books
from web.operations.anonymising import person
from web.operations.mending import voiding

pytestmark = pytest.mark.django_db

ON = day("2026-03-02")


def debts(contract):
    return list(contract.open_items.filter(amount__gt=0).values_list("pk", flat=True))


def lost():
    return {n: amount for n, amount in debit_balances().items() if n in ("3500", "7810", "7815")}


@pytest.fixture
def debtor():
    """Owes 273.84 for 2025 with 45.64 of VAT, partly as an instalment, and a fee of 5."""
    contract = year_of_supply(end="2025-12-31", grid="separate")
    bill("2025-12-01")
    bill("2026-01-02")
    owe(contract, "5", "2026-02-01", kind="fee")
    yield contract
    assert [*accounts.check(), *books.check()] == []


def test_a_write_off_takes_its_vat_back_and_money_revives_as_much_as_it_pays(debtor):
    before, items = debit_balances(), debts(debtor)
    claims.write_off(debtor, items, on=ON)
    written_off = {"7810": Decimal("228.20"), "7815": 5}
    assert (lost(), ledger.balance(debtor)) == (written_off, 0)
    vat = {str(row["For VAT"]): row["VAT owed"] for row in table(reports.vat_summary, ALWAYS)}
    assert vat["Claims written off, with VAT"] == Decimal("-45.64")
    with pytest.raises(RefusedError, match="no longer open"):
        claims.write_off(debtor, items, on=ON)

    cash = operations.record_cash(debtor, amount=Decimal(120), receipt="1", on=ON)
    assert lost() == amounts({"7810": "128.20", "7815": 5, "3500": "-20"})
    assert open_amounts(debtor) == [] == pay_out("2026-04-01")
    operations.cancel(cash, reason="Another customer's", on=ON)
    assert (lost(), open_amounts(debtor)) == (written_off, [])

    claims.revive(debtor, items, on=ON)
    assert (debit_balances(), sorted(debts(debtor))) == (before, sorted(items))
    operations.cancel(
        operations.record_cash(debtor, amount=Decimal(9), receipt="2", on=ON), reason="No", on=ON
    )
    assert debit_balances() == before


@pytest.mark.parametrize(("reading", "is_dearer"), [(4000, False), (5000, True), (2200, False)])
def test_a_correction_never_turns_a_write_off_into_a_credit(debtor, reading, is_dearer):
    claims.write_off(debtor, debts(debtor), on=ON)
    debtor.metering_point.meters.get().readings.get(reason="annual").delete()
    add_reading(debtor, "2025-12-31", reading, "annual")
    *_, new = corrections.correct(debtor, on=ON, since=debtor.start)
    added = new.gross - Decimal("273.84") if is_dearer else 0
    assert ledger.balance(debtor) == added
    assert -sum(entry.amount for entry in write_offs.standing([debtor.pk])) == new.gross + 5 - added


def test_an_agency_collects_alone_until_the_case_is_taken_back(debtor):
    debited = make_contract("avia-strom", name="=Muster")
    owe(debited, "80", "2026-02-16")
    collect("2026-02-16")
    cases = [collection.hand_over(c, debts(c), agency="Inkasso Muster", on=ON) for c in (debtor, debited)]
    assert (collect("2026-03-20"), debited.orders.get().state, dunning.run(on=ON)) == ([], "withdrawn", {})
    with pytest.raises(RefusedError, match="not with an agency"):
        collection.hand_over(debtor, debts(debtor), agency="Another", on=ON)

    claims.write_off(debtor, debts(debtor), on=ON)
    assert "agency" in str(next(personal_data.obstacles(person(debtor.customer), on=ON)).reason)
    owe(debtor, "7", "2026-03-01", kind="fee")
    paid = collection.record_collected(cases[0], amount=Decimal(120), receipt="A1", on=ON)
    assert (debit_balances()["2310"], lost()["3500"], open_amounts(debtor)) == (120, -20, [7])
    rows = table(collection.agency_file, Handover.objects.running(), on=ON)
    assert sum(row["Unpaid"] for row in rows) == Decimal("273.84") + 5 - 120 + 80
    with pytest.raises(RefusedError, match="recorded already"):
        collection.record_collected(cases[0], amount=Decimal(120), receipt="a1", on=ON)
    collection.take_back_collected(paid, on=ON)
    assert "2310" not in debit_balances()
    assert open_amounts(debtor) == [7]

    collection.end(cases[1], on=ON)
    collect("2026-03-20", today="2026-03-03")
    assert debited.orders.filter(state="submitted").count() == 1


@pytest.mark.parametrize(("tariff", "account"), [("avia-strom", "2320"), ("energieag-fairteiler", "2330")])
def test_a_credit_moves_to_the_customers_other_contract_and_back(tariff, account):
    source, strangers = make_contract("avia-strom"), make_contract("avia-strom")
    target = make_contract(tariff, customer=source.customer)
    pay(source, "100", "2026-02-02")
    owe(target, "60", "2026-02-16")
    before = debit_balances()
    for other, amount, why in ((strangers, 1, "same customer"), (target, 101, "Only 100")):
        with pytest.raises(RefusedError, match=why):
            transfers.transfer(source, other, amount=Decimal(amount), on=ON)
    entry = transfers.transfer(source, target, amount=Decimal(70), on=ON)
    assert (open_amounts(source), open_amounts(target), debit_balances()) == ([-30], [-10], before)
    assert [r["Credit account"] for r in table(reports.journal, ALWAYS) if r["Entry"] == entry.pk] == [
        account
    ]
    transfers.take_back(entry, on=ON)
    assert (open_amounts(source), open_amounts(target), debit_balances()) == ([-100], [60], before)
    with pytest.raises(RefusedError):
        transfers.take_back(entry, on=ON)
    assert [*accounts.check(), *books.check()] == []


def test_money_that_is_dated_back_does_not_date_a_write_off_back(debtor):
    claims.write_off(debtor, debts(debtor), on=ON)
    assert operations.doubt_about_cash(debtor, Decimal(120)) is None
    operations.record_cash(debtor, amount=Decimal(120), receipt="1", on=day("2026-02-10"))
    assert set(
        debtor.entries.filter(day__gt=day("2026-02-01")).exclude(kind="payment").values_list("day")
    ) == {(ON,)}


def test_an_agency_learns_that_a_case_is_paid(debtor):
    collection.hand_over(debtor, debts(debtor), agency="Inkasso Muster", on=ON)
    operations.record_cash(debtor, amount=ledger.balance(debtor), receipt="1", on=ON)
    assert {row["Unpaid"] for row in table(collection.agency_file, Handover.objects.running(), on=ON)} == {0}


def test_a_contract_is_voided_only_without_write_off_and_agency_and_its_plan_goes_with_it(debtor):
    items, owed = debts(debtor), ledger.balance(debtor)
    case = collection.hand_over(debtor, items, agency="Inkasso Muster", on=ON)
    claims.write_off(debtor, items, on=ON)
    for cause, take_back in (
        ("write-off", lambda: claims.revive(debtor, items, on=ON)),
        ("agency", lambda: collection.end(case, on=ON)),
    ):
        with pytest.raises(RefusedError, match=cause):
            voiding.void_made_in_error(debtor, revive_former=False, on=ON)
        take_back()
    plan = plans.grant(debtor, months=3, on=ON)
    facts = voiding.void_made_in_error(debtor, revive_former=False, on=ON)
    assert (plan_changes.running(debtor), ledger.balance(debtor)) == (None, 0)
    voiding.revive(debtor, facts, on=ON)
    assert (plan_changes.running(debtor), ledger.balance(debtor)) == (plan, owed)
    assert status_of(debtor, on=ON).progress.items
