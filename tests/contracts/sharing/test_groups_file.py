from decimal import Decimal

import pytest

from common.tables import BadFileError, read_tables, recognise
from contracts.sharing.importing import GROUPS, import_groups
from contracts.sharing.models import Group, Membership
from tests.contracts.sharing.members import consumer, group_of, producer
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db

HEADER = "group,price_ct,contract,priority,limit_kwh,from,to\n"
ROWS = "Dorf,9.50,V000001,1,,2025-06-01,\nDorf,9.50,V000002,1,0.125,2025-06-01,2025-06-30\n"


@pytest.fixture(autouse=True)
def members():
    return producer(), consumer()


def load(text, encoding="utf-8"):
    _, table = recognise(read_tables(text.encode(encoding)), [GROUPS])
    return import_groups(table)


def stored():
    fields = ("group__name", "group__price_ct", "contract__number", "rank", "limit_kwh", "last_day")
    return sorted(Membership.objects.values_list(*fields))


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        "Gruppen\n\nVertrag;Gruppe;Preis (ct/kWh);Priorität;Limit (kWh);Gültig ab;Gültig bis\n"
        "v000001;Dorf;9,5;1;;01.06.2025;\n\nV000002; Dorf ;9,50;1;0,125;1.6.2025;30.06.2025\n",
    ],
)
def test_stores_the_file_once(text):
    first, again = load(text, "cp1252"), load(text)
    assert (first.added, first.groups, first.warnings) == (2, 1, [])
    assert (again.added, again.changed, again.unchanged, again.groups) == (0, 0, 2, 0)
    assert stored() == [
        ("Dorf", Decimal("9.5"), "V000001", 1, None, None),
        ("Dorf", Decimal("9.5"), "V000002", 1, Decimal("0.125"), day("2025-06-30")),
    ]


def test_lists_all_faults_and_stores_nothing():
    make_contract()
    rows = [
        ("Teuer,27.51,V000001,2,,2025-06-01,", "price_ct"),
        ("Dorf,9.00,V000001,1,,2025-01-01,2025-01-31", "price_ct"),
        ("Dorf,9.50,V999999,1,,2025-06-01,", "contract"),
        ("Dorf,9.50,V000003,1,,2025-06-01,", "contract"),
        ("Ort,5,V000001,2,0.5,2025-06-01,", "limit_kwh"),
        ("Ort,5,V000002,1,,2025-06-30,", "priority"),
        ("Ort,5,V000002,2,,2025-05-02,2025-05-01", "to"),
        ("Dorf,9.50,V000001,3,,2025-07-01,", "from"),
        ("Dorf,9.50,V000001,4,,2025-06-01,", "from"),
        ("Ort,5,V000001,0,,2025-06-01,", "priority"),
    ]
    with pytest.raises(BadFileError) as refusal:
        load(HEADER + ROWS + "\n".join(row for row, _ in rows))
    assert [(f.row, f.column) for f in refusal.value.faults] == [(n, c) for n, (_, c) in enumerate(rows, 4)]
    assert not Group.objects.exists()


def test_a_later_file_can_swap_ranks():
    rows = "A,5,V000002,{},,2025-06-01,\nB,5,V000002,{},,2025-06-01,\n"
    load(HEADER + rows.format(1, 2))
    assert load(HEADER + rows.format(2, 1)).changed == 2
    assert [(row[0], row[3]) for row in stored()] == [("A", 2), ("B", 1)]


def test_an_old_file_does_not_bring_back_who_has_left():
    load(HEADER + ROWS)
    Membership.objects.filter(last_day=None).update(last_day=day("2025-06-10"))
    again = load(HEADER + ROWS)
    assert (again.unchanged, len(again.warnings)) == (2, 1)
    assert not Membership.objects.filter(last_day=None).exists()


def test_strangers_do_not_land_in_a_customers_group_of_the_same_name():
    other = consumer()
    private = group_of(other, name="Dorf", price="9.5", founder=other.customer)
    assert load(HEADER + ROWS).groups == 1
    assert private.memberships.count() == 1


def test_a_customers_group_is_meant_if_a_listed_contract_is_in_it(members):
    group = group_of(members[0], name="Dorf", price="9.5", founder=members[0].customer)
    assert load(HEADER + ROWS).groups == 0
    assert group.memberships.count() == 2


def test_warns_of_a_member_whose_tariff_has_no_sharing():
    make_contract("avia-strom", smart=True)
    [warning] = load(HEADER + "Dorf,9.50,V000003,1,,2025-06-01,\n").warnings
    assert "takes no part" in str(warning)
