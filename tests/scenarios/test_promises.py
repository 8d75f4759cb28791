"""A contract keeps what it was promised; the direct-debit reduction lasts as long as a mandate."""

from decimal import Decimal

import pytest
from simple_history.utils import bulk_update_with_history

from billing.invoicing import corrections
from billing.invoicing.loading import load_contracts
from billing.payments.mandates import change_account
from bonuses.models import Benefit
from bonuses.operations import mend_package
from contracts.agreements import operations, promises
from contracts.agreements.models import Contract, Mandate
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import BonusPackage, Tariff
from engine.prices import agreements
from tests.bonuses.helpers import add_card, balance, buy, earned
from tests.exchange.imports import files
from tests.factories import add_days, bill, day, fictional_iban, make_contract, year_of_supply
from tests.scenarios.test_dated_values import ON, change, flagged, lines, standing

pytestmark = pytest.mark.django_db


def edit(model, code, **values):
    row = model.objects.get(code=code)
    for name, value in values.items():
        setattr(row, name, value)
    row.save()


def facts_of(contract):
    return load_contracts([contract.pk], Catalogue())[0].facts


def test_editing_a_tariff_reaches_only_later_contracts_and_flags_nothing():
    billed = year_of_supply()
    bill("2026-01-05")
    earlier = year_of_supply()
    edit(Tariff, "avia-strom", free_days=30, setup_fee=10, customer_notice_weeks=4)
    later = year_of_supply()
    bill("2026-01-06")
    # 3,500 kWh at 6.575 ct are 230.125 EUR, of which 16.44 % and 8.22 %.
    invoices = [standing(contract)[0] for contract in (billed, earlier, later)]
    assert [lines(each, "free_days")[0][-1] for each in invoices] == [
        Decimal("-37.83"),
        Decimal("-37.83"),
        Decimal("-18.92"),
    ]
    assert [len(lines(each, "setup")) for each in invoices] == [0, 0, 1]
    assert [each.snapshot["contract"]["notice_weeks"] for each in invoices] == [2, 2, 4]
    ends = [operations.earliest_end(each, reason="customer", notice_on=ON) for each in (earlier, later)]
    assert (ends, flagged()) == ([day("2026-03-15"), day("2026-03-29")], [])


def test_an_imported_contract_and_a_change_of_tariff_each_keep_what_held_then():
    files.load(files.table(files.contract()))
    contract = Contract.objects.get()
    edit(Tariff, "avia-naturstrom", guarantee_months=18)
    change(contract, "2025-05-01,tariff,avia-naturstrom")
    for code in ("avia-strom", "avia-naturstrom"):
        edit(Tariff, code, guarantee_months=1)
    operations.change_terms(
        contract, valid_from=day("2025-07-01"), tariff=Tariff.objects.get(code="avia-naturstrom")
    )
    assert [terms.tariff.guarantee_months for terms in facts_of(contract).terms] == [12, 18, 18]


def test_binding_kombi_and_successor_stay_as_promised():
    bound = make_contract("energieag-fairteiler", smart=True, binding=True)
    floating = make_contract("evn-optima-float-cap", start="2024-10-01")
    edit(Tariff, "energieag-fairteiler", binding_months=24, kombi_percent=0)
    edit(Tariff, "evn-optima-float-cap", successor=None)
    operations.change_terms(bound, valid_from=ON, kombi=True)
    assert operations.bound_until(bound) == day("2025-12-31")
    assert facts_of(bound).terms[-1].tariff.kombi_percent == 5
    assert agreements(facts_of(floating), floating.period)[-1].tariff.code == "evn-optima-flex-natur"


def test_contracts_share_their_promise_and_their_price_versions():
    contracts = [make_contract("avia-strom"), make_contract("avia-strom")]
    edit(Tariff, "avia-strom", free_days=1)
    contracts.append(make_contract("avia-strom"))
    first, second, third = (
        a.facts.terms[0].tariff for a in load_contracts([c.pk for c in contracts], Catalogue())
    )
    assert first is second
    assert third.versions is first.versions


@pytest.mark.parametrize(("for_all", "count"), [(False, 1), (True, 2)])
def test_mending_a_promise_flags_the_invoices_that_rest_on_it(for_all, count):
    contract, _alike, _other = year_of_supply(), year_of_supply(), year_of_supply("avia-naturstrom")
    bill("2026-01-05")
    assert promises.mend_promise(contract, day=contract.start, for_all=for_all, free_days=30) == count
    assert corrections.open_flags().count() == count
    corrections.correct(contract, on=ON)
    assert lines(standing(contract)[0], "free_days")[0][-1] == Decimal("-18.92")


def test_a_packages_terms_stay_as_promised_until_staff_mend_them():
    earlier = make_contract(bonus="fuel_days")
    edit(BonusPackage, "fuel_days", free_days=2)
    Benefit.objects.get(package__code="fuel_days").tiers.update(rate=1)
    later = make_contract(bonus="fuel_days")
    cards = [add_card(contract) for contract in (earlier, later)]
    assert [earned(buy(card, "2026-02-01", 100)) for card in cards] == [3, 1]
    assert [facts_of(contract).free_days[0].days for contract in (earlier, later)] == [5, 2]
    assert mend_package(earlier, on=ON) == 1
    assert facts_of(earlier).free_days[0].days == 2
    assert balance(earlier) == 1


def debited_monthly():
    contract = make_contract("avia-strom", smart=True, billing="monthly")
    add_days(contract, "2025-01-01", "2025-04-30", 10)
    return contract


def base_prices(contract):
    return [[net for *_, net in lines(invoice, "base")] for invoice in standing(contract)]


@pytest.mark.parametrize("in_bulk", [False, True], ids=["by staff", "by the bank"])
def test_the_reduction_ends_with_the_mandate_even_if_learnt_late_and_resumes_with_a_new_one(in_bulk):
    contract = debited_monthly()
    bill("2025-04-01")
    mandate = Mandate.objects.get()
    mandate.ended = day("2025-02-15")
    bulk_update_with_history([mandate], Mandate, ["ended"]) if in_bulk else mandate.save()
    assert flagged() == ["2025-02-01", "2025-03-01"]
    corrections.correct(contract, on=day("2025-04-01"))
    change_account(contract, iban=fictional_iban(9), holder="Muster", on=day("2025-04-01"))
    bill("2025-05-01")
    # 3.59 gross is 2.9917 net, and 4.59 is 3.825.
    assert base_prices(contract) == [
        [Decimal("2.99")],
        [Decimal("1.50"), Decimal("1.91")],
        [Decimal("3.83")],
        [Decimal("2.99")],
    ]


def test_another_account_in_place_of_a_valid_one_flags_nothing():
    contract = debited_monthly()
    bill("2025-04-01")
    change_account(contract, iban=fictional_iban(9), holder="Muster", on=day("2025-02-10"))
    assert flagged() == []


def test_direct_debit_that_never_had_a_mandate_keeps_its_reduction():
    contract = debited_monthly()
    contract.changes.update(mandate=None)
    bill("2025-02-01")
    assert base_prices(contract) == [[Decimal("2.99")]]
