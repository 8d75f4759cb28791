from decimal import Decimal

import pytest

from bonuses.importing import PURCHASES, import_purchases
from bonuses.models import Purchase
from bonuses.purchases import cancel_purchase
from common.tables import BadFileError, read_tables, recognise
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from tests.bonuses.helpers import GAS, add_card, balance, buy
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db

HEADER = "date,card,goods,quantity\n"


def load(text, *, encoding="utf-8", **options):
    _, table = recognise(read_tables(text.encode(encoding)), [PURCHASES])
    return import_purchases(table, on=day("2025-12-31"), **options)


@pytest.fixture
def card():
    return add_card(make_contract(bonus="fuel_days"), "70001234")


def test_a_german_file_as_a_spreadsheet_saves_it(card):
    heating = make_contract(bonus="heating")
    result = load(
        "Bezüge März\r\n\r\nDatum;Uhrzeit;Vertragsnummer;Kartennummer;Produkt;Menge;Einheit;Beleg-Nr.\r\n"
        "03.03.2025;07:15;;7000 1234;Diesel;45,50;Liter;B1\r\n"
        f"04.03.2025;;{heating.number};;Heizöl;3.000;l;B2\r\n"
        f"05.03.2025;;{heating.number};;Pellets;1,5;t;B3\r\n",
        encoding="cp1252",
    )
    assert (result.added, result.unchanged, result.warnings) == (3, 0, [])
    assert balance(card.contract) == Decimal("1.37")  # 45.5 l x 3 ct
    assert balance(heating) == Decimal("67.50")  # 54.00 + 1,500 kg x 0.9 ct


def test_equal_rows_are_two_purchases_and_stay_two(card):
    text = HEADER + "2025-03-03,70001234,fuel,40\n" * 2
    assert [(r.added, r.unchanged) for r in (load(text), load(text))] == [(2, 0), (0, 2)]
    longer = load(text + "2025-03-03,70001234,fuel,40\n")
    assert (longer.added, longer.unchanged) == (1, 2)
    assert balance(card.contract) == Decimal("3.60")


def test_receipt_numbers_tell_equal_purchases_in_two_files_apart(card):
    rows = [f"date,card,goods,quantity,receipt\n2025-03-03,70001234,fuel,40,{n}\n" for n in ("007", "8", "7")]
    assert [load(text).added for text in rows] == [1, 1, 0]


def test_a_typed_purchase_is_not_imported_again(card):
    buy(card, "2025-03-03", 40)
    result = load("date,time,card,goods,quantity,receipt\n2025-03-03,08:00,70001234,fuel,40.00,B1\n")
    assert (result.added, result.unchanged) == (0, 1)


def test_a_cancelled_purchase_does_not_come_back(card):
    text = HEADER + "2025-03-03,70001234,fuel,40\n"
    load(text)
    cancel_purchase(Purchase.objects.get(), on=day("2025-12-31"))
    assert load(text).added == 0
    assert balance(card.contract) == 0


def test_a_known_receipt_with_another_quantity_is_pointed_out(card):
    buy(card, "2025-03-03", 40, receipt="B1")
    [warning] = load("date,card,goods,quantity,receipt\n2025-03-03,70001234,fuel,41,B1\n").warnings
    assert str(warning).startswith("Row 2: Receipt B1 has another purchase")


def test_a_purchase_before_the_contract_is_kept_with_a_warning(card):
    result = load(HEADER + "2024-12-31,70001234,fuel,40\n")
    assert result.added == 1
    assert "Row 2: This earns nothing" in str(result.warnings[0])
    assert balance(card.contract) == 0


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("2025-03-03,999,fuel,40,,", "card", "not registered"),
        ("2026-01-01,70001234,fuel,40,,", "date", "in the future"),
        ("2025-03-03,70001234,fuel,-40,,", "quantity", "above 0"),
        ("2025-03-03,70001234,fuel,999999999,,", "quantity", "at most"),
        ("2025-03-03,70001234,oil,40,,", "goods", "no bonus on these goods"),
        ("2025-03-03,70001234,coffee,1,,", "goods", "not one of"),
        ("2025-03-03,70001234,fuel,40,,kg", "unit", "counted in l"),
        ("2025-03-03,,fuel,40,,", "contract", "contract number or a card number"),
        ("2025-03-03,,fuel,40,V000001,", "card", "needs the number"),
        ("2025-03-03,,fuel,40,V9,", "contract", "no contract V9"),
        ("2025-03-03,70001234,fuel,40,V000002,", "card", "another customer"),
    ],
)
def test_one_bad_row_stores_nothing_and_is_named(card, row, column, cause):
    make_contract(bonus="fuel_days")
    with pytest.raises(BadFileError) as refusal:
        load(f"date,card,goods,quantity,contract,unit\n2025-03-01,70001234,fuel,40,,\n{row}\n")
    [fault] = refusal.value.faults
    assert (fault.row, fault.column) == (3, column)
    assert cause in str(fault)
    assert not Purchase.objects.exists()


def test_a_partner_imports_only_for_its_own_customers(card):
    add_card(make_contract(GAS), "555")
    user = User.objects.create_user("partner@example.org", is_staff=True)
    SalesPartner.objects.get(code="eigl").logins.add(user)
    assert load(HEADER + "2025-03-03,555,fuel,40\n", by=user).added == 1
    with pytest.raises(BadFileError, match="not registered"):
        load(HEADER + "2025-03-03,70001234,fuel,40\n", by=user)


def test_queries_do_not_grow_with_the_rows(django_assert_max_num_queries):
    cards = [add_card(make_contract(bonus="wash_fuel")) for _ in range(12)]
    rows = "".join(f"2025-03-0{n},{card.number},fuel,40\n" for card in cards for n in range(1, 5))
    with django_assert_max_num_queries(30):
        assert load(HEADER + rows).added == 48
