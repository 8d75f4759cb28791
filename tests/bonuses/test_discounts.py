from decimal import Decimal
from itertools import permutations

import pytest
from django.db import DatabaseError, transaction

from bonuses.cards import save_fuel_card
from bonuses.catalogue import load_benefits
from bonuses.models import BenefitTier, BonusEntry
from bonuses.purchases import cancel_purchase
from bonuses.queries import overview, worth
from common.messages import RefusedError
from contracts.tariffs.models import BonusPackage, Tariff
from tests.bonuses.helpers import GAS, add_card, balance, buy, earned
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db
D = Decimal


@pytest.mark.parametrize("package", ["wash_fuel", "fuel_days"])
def test_the_2500th_litre_splits_a_purchase(package):
    card = add_card(make_contract(bonus=package))
    amounts = [earned(buy(card, f"2025-0{n}-01", litres)) for n, litres in enumerate([2480, 50, 40], 2)]
    assert amounts == [D("74.40"), D("0.60"), 0]


def test_the_cap_is_shared_by_all_cards_and_begins_again_on_the_anniversary():
    contract = make_contract(bonus="fuel_days", start="2025-03-15")
    one, other = add_card(contract), add_card(contract)
    buy(one, "2025-12-01", 2500)
    assert earned(buy(other, "2026-03-14", 50)) == 0
    assert earned(buy(other, "2026-03-15", 50)) == D("1.50")


def test_only_days_on_which_card_and_contract_are_valid_earn():
    contract = make_contract(bonus="fuel_days", end="2025-10-31")
    card = add_card(contract, valid_from=day("2025-02-01"), valid_until=day("2025-02-28"))
    days = ["2025-01-31", "2025-02-01", "2025-02-28", "2025-03-01"]
    assert [earned(buy(card, d, 100)) for d in days] == [0, 3, 3, 0]
    card.valid_until = None
    save_fuel_card(card, on=day("2025-04-01"))
    assert [earned(buy(card, d, 100)) for d in ("2025-10-31", "2025-11-01")] == [3, 0]
    assert balance(contract) == 12


def test_a_fourth_car_is_refused_until_another_has_gone():
    contract = make_contract(bonus="wash_fuel")
    add_card(contract, plate="L1", valid_until=day("2025-06-30"))
    add_card(contract, plate="L2")
    add_card(contract, plate="L3", valid_from=day("2025-05-01"))
    add_card(contract, plate="L3", valid_from=day("2025-05-01"))  # a second card for one car
    for first in ("2025-01-01", "2025-06-30"):
        with pytest.raises(RefusedError, match="at most 3 cars"):
            add_card(contract, plate="L4", valid_from=day(first))
    assert add_card(contract, plate="L4", valid_from=day("2025-07-01")).pk


def test_a_card_must_be_issued_to_the_customers_address():
    contract = make_contract(bonus="wash_fuel")
    contract.customer.street = "Musterstraße 1/2"
    contract.customer.save()
    card = add_card(contract, street="musterstr. 1-2", postcode="A-4020")
    for wrong in ({"street": "Musterstraße 12"}, {"postcode": "4040"}):
        with pytest.raises(RefusedError, match="customer's address"):
            add_card(contract, **wrong)
    contract.customer.street = "Beispielgasse 9"
    card.valid_until = day("2025-06-30")
    assert save_fuel_card(card, on=day("2025-07-01")).valid_until


def test_a_card_serves_one_contract_at_a_time():
    old, new = make_contract(bonus="fuel_days"), make_contract(bonus="fuel_days")
    card = add_card(old, "77", valid_until=day("2025-05-31"))
    with pytest.raises(RefusedError, match="already registered"):
        add_card(new, "77", valid_from=day("2025-05-31"))
    add_card(new, "77", valid_from=day("2025-06-01"))
    assert [buy(card, d, 10).contract for d in ("2025-05-31", "2025-06-01")] == [old, new]


@pytest.mark.parametrize("package", ["heating", "free_days", None])
def test_no_card_without_a_fuel_discount(package):
    with pytest.raises(RefusedError, match="no fuel discount"):
        add_card(make_contract(bonus=package))


@pytest.mark.parametrize(
    ("goods", "quantity", "expected"),
    [
        ("oil", 3000, "54.00"),
        ("oil", 5550, "99.90"),
        ("oil", 6000, "99.90"),
        ("pellets", 6000, "54.00"),
        ("pellets", 11110, "99.99"),
        ("pellets", 12000, "99.99"),
    ],
)
def test_heating_bonus(goods, quantity, expected):
    assert earned(buy(make_contract(bonus="heating"), "2025-02-01", quantity, goods)) == D(expected)


def test_oil_and_pellets_in_one_year_give_100_euros_together():
    contract = make_contract(bonus="heating")
    buy(contract, "2025-02-01", 3000, "oil")
    assert [s.left for s in overview(contract, on=day("2025-02-01")).standings] == [2550, D("5111.11")]
    assert earned(buy(contract, "2025-09-01", 6000, "pellets")) == 46
    assert earned(buy(contract, "2025-10-01", 100, "oil")) == 0


@pytest.mark.parametrize(("kwh", "cap", "expected"), [(4999, 500, "18.50"), (5000, 1000, "31.00")])
def test_avia_card_gives_half_a_cent_beyond_its_cap(kwh, cap, expected):
    contract = make_contract(GAS, annual_kwh=D(kwh))
    assert earned(buy(add_card(contract), "2025-02-01", 1200)) == D(expected)
    [standing] = overview(contract, on=day("2025-02-01")).standings
    assert (standing.used, standing.left) == (cap, 0)


@pytest.mark.parametrize(("kwh", "expected"), [(1999, "17.50"), (2000, "30.00")])
def test_avia_card_on_an_electricity_tariff(kwh, expected):
    Tariff.objects.filter(code="avia-strom").update(
        included_package=BonusPackage.objects.get(code="avia_card")
    )
    assert earned(buy(add_card(make_contract("avia-strom", annual_kwh=D(kwh))), "2025-02-01", 1000)) == D(
        expected
    )


def test_two_contracts_give_one_avia_discount():
    first = make_contract(GAS, annual_kwh=D(15000), end="2025-08-31")
    second = make_contract(GAS, annual_kwh=D(15000), start="2025-03-01", customer=first.customer)
    one, other = add_card(first), add_card(second)
    assert earned(buy(one, "2025-04-01", 800)) == 24
    assert overview(second, on=day("2025-04-02")).standings[0].left == 200
    assert earned(buy(other, "2025-05-01", 400)) == 7  # 200 l at 3 ct, 200 l at 0.5 ct
    assert earned(buy(one, "2025-09-01", 100)) == D("0.50")  # the first one's end brings no new litres
    assert earned(buy(one, "2026-03-01", 100)) == 3


def test_a_gas_contract_changes_nothing_about_a_hoffelner_package():
    power = make_contract(bonus="fuel_days")
    gas = make_contract(GAS, annual_kwh=D(15000), customer=power.customer)
    assert earned(buy(add_card(gas), "2025-02-01", 1000)) == 30
    assert earned(buy(add_card(power), "2025-03-01", 2500)) == 75


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_purchases_may_arrive_in_any_order(order):
    contract = make_contract(bonus="heating")
    year = [("2025-02-01", 3000, "oil"), ("2025-05-01", 4000, "pellets"), ("2025-09-01", 2000, "oil")]
    stored = {n: buy(contract, *year[n], today="2025-12-01") for n in order}
    assert [earned(stored[n]) for n in range(3)] == [54, 36, 10]


def test_cancelling_frees_the_cap_by_new_entries():
    card = add_card(make_contract(bonus="fuel_days"))
    wrong, later = buy(card, "2025-02-01", 2500), buy(card, "2025-03-01", 50)
    cancel_purchase(wrong, on=day("2025-03-02"))
    assert [entry.amount for entry in wrong.entries.all()] == [75, -75]
    assert earned(later) == D("1.50")


def test_a_typed_receipt_counts_once_and_equal_purchases_twice():
    card = add_card(make_contract(bonus="fuel_days"))
    for receipt in ("", "", "B1"):
        buy(card, "2025-02-01", 100, receipt=receipt)
    with pytest.raises(RefusedError, match="entered already"):
        buy(card, "2025-02-01", 100, receipt="B1")
    assert balance(card.contract) == 9


def test_the_database_keeps_entries_as_they_are():
    buy(make_contract(bonus="heating"), "2025-02-01", 100, "oil")
    for change in (lambda: BonusEntry.objects.update(amount=0), BonusEntry.objects.all().delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            change()


def test_changed_terms_reach_only_later_contracts_and_survive_init():
    card = add_card(make_contract(bonus="fuel_days"))
    BenefitTier.objects.filter(benefit__code="fuel-days-fuel").update(rate=4)
    load_benefits()
    assert [earned(buy(card, d, 100)) for d in ("2025-12-31", "2026-01-01")] == [3, 3]
    assert (
        earned(buy(add_card(make_contract(bonus=card.contract.bonus_package.code)), "2026-01-01", 100)) == 4
    )


@pytest.mark.parametrize(
    ("package", "yearly", "once"),
    [
        ("wash_fuel", "145.00", "0"),
        ("fuel_days", "75.00", "5.76"),  # 350 EUR x 1.37 % = 4.80 net
        ("heating", "100.00", "0"),
        ("free_days", "0", "11.51"),  # 350 EUR x 2.74 % = 9.59 net
        ("avia_card", "40.00", "0"),
    ],
)
def test_worth(package, yearly, once):
    use = {"fuel_litres": D(3000), "oil_litres": D(3000), "pellets_kg": D(6000), "energy_price": D(10)}
    result = worth(BonusPackage.objects.get(code=package), kwh=D(3500), **use)
    assert (result.yearly, result.once) == (D(yearly), D(once))


def test_free_days_have_no_worth_without_a_price():
    assert worth(BonusPackage.objects.get(code="free_days"), kwh=D(3500)).once is None
