from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from billing.invoicing.models import Hold, Invoice, InvoiceFlag
from common.framework.signals import Change, facts_changed
from common.intervals import DayValues
from common.messages import message
from contracts.metering.intervals import store_days
from contracts.sharing.allocating import allocate_pending
from contracts.sharing.facts import load_shared
from contracts.sharing.models import Backlog, Group, Membership, Share
from contracts.sharing.tasks import allocate_until_today
from contracts.tariffs.models import Tariff
from tests.contracts.sharing.members import JUNE, consumer, group_of, producer, seen_by_billing
from tests.factories import add_days, bill, day

pytestmark = pytest.mark.django_db


def allocate():
    return allocate_pending(until=JUNE.stop)


def each_day(wh_a_quarter_hour, days=(1, 2, 3)):
    return dict.fromkeys(days, Decimal(96 * wh_a_quarter_hour) / 1000)


@pytest.fixture
def trio():
    """100 Wh a quarter hour, wanted by two who use 100 and 300."""
    members = producer("0.1"), consumer("0.1"), consumer("0.3")
    group_of(*members)
    allocate()
    return members


@pytest.fixture
def announced(trio):
    heard = []

    def listen(changes, **kwargs):
        heard.extend((str(c.period), sorted(c.contract_ids)) for c in changes)

    facts_changed.connect(listen, sender=Share)
    yield heard
    facts_changed.disconnect(listen, sender=Share)


def test_stores_the_result_by_member_and_day(trio):
    assert [seen_by_billing(member) for member in trio] == [(each_day(wh), []) for wh in (100, 25, 75)]
    assert seen_by_billing(trio[0], last="2025-06-05")[1] == [4, 5]


def test_nothing_to_do_costs_one_query(trio, django_assert_num_queries):
    with django_assert_num_queries(1):
        assert allocate().group_days == 0
    assert not Backlog.objects.exists()


def test_days_from_until_on_are_kept_for_later():
    members = producer("0.1", until="2025-08-10"), consumer("0.1", until="2025-08-10")
    group_of(*members)
    assert allocate_pending(until=day("2025-06-02")).group_days == 1
    assert seen_by_billing(members[1]) == (each_day(100, [1]), [2, 3])
    allocate_until_today()
    assert Share.objects.count() == 2 * 71


def test_a_correction_waits_until_it_is_allocated_and_is_announced(trio, announced):
    add_days(trio[2], "2025-06-02", "2025-06-02", "0.1", quarter_hours=True)
    assert seen_by_billing(trio[1]) == (each_day(25, [1, 3]), [2])
    allocate()
    assert seen_by_billing(trio[1]) == (each_day(25) | each_day(50, [2]), [])
    assert announced == [("2025-06-02..2025-06-02", [trio[1].pk, trio[2].pk])]  # the producer's is the same


@pytest.mark.parametrize(
    "values",
    [
        DayValues(day("2025-06-04"), 15, [None] + [1000] * 95),
        DayValues(day("2025-06-04"), 15, [None] + [1000] * 95, stated_total=96_000),
        DayValues(day("2025-06-04"), 15, [1000] * 96, bytes([3] + [1] * 95)),
        DayValues(day("2025-06-04"), 60, [4000] * 24),
        DayValues(day("2025-06-04"), 1440, [96_000]),
    ],
)
def test_one_members_unusable_day_makes_all_wait(trio, values):
    for member in trio[:2]:
        add_days(member, "2025-06-04", "2025-06-04", "0.1", quarter_hours=True)
    store_days({trio[2].metering_point_id: [values]})
    allocate()
    assert seen_by_billing(trio[0], last="2025-06-04") == (each_day(100), [4])


def test_a_day_that_waits_again_and_comes_out_the_same_is_not_announced(trio, announced):
    for quality in (3, 1):
        values = DayValues(day("2025-06-02"), 15, [300_000] * 96, bytes([quality] * 96))
        store_days({trio[2].metering_point_id: [values]})
        allocate()
        assert seen_by_billing(trio[1])[1] == ([2] if quality == 3 else [])
    assert announced == []


def test_linked_groups_wait_together_and_others_go_on(trio):
    late, apart = consumer("0.1", until="2025-06-02"), (producer("0.2"), consumer("0.1"))
    group_of(trio[0], late, name="Verein", rank=2)
    group_of(*apart, name="Anderswo")
    assert seen_by_billing(trio[1]) == ({}, [1, 2, 3])
    allocate()
    assert (seen_by_billing(trio[1])[1], seen_by_billing(apart[1])) == ([3], (each_day(100), []))
    add_days(late, "2025-06-01", "2025-06-01", "0.2", quarter_hours=True)
    assert (seen_by_billing(trio[1])[1], seen_by_billing(apart[1])[1]) == ([1, 3], [])


def end_membership(contract):
    row = contract.memberships.get()
    row.last_day = day("2025-06-01")
    row.save()


def end_contract(contract):
    contract.end = day("2025-06-01")
    contract.save()


def change_tariff(contract):
    contract.changes.create(valid_from=day("2025-06-02"), tariff=Tariff.objects.get(code="avia-strom"))


@pytest.mark.parametrize("change", [end_membership, end_contract, change_tariff])
def test_a_member_who_drops_out_retroactively(trio, announced, change):
    change(trio[2])
    assert seen_by_billing(trio[1]) == (each_day(25, [1]), [2, 3])
    allocate()
    assert seen_by_billing(trio[1]) == (each_day(100) | each_day(25, [1]), [])
    assert seen_by_billing(trio[2]) == (each_day(75, [1]), [])
    assert announced == [("2025-06-02..2025-06-03", [trio[1].pk, trio[2].pk])]


def test_deleting_all_memberships_leaves_no_shares(trio):
    Membership.objects.all().delete()
    assert len(allocate().changed) == 3
    assert not Share.objects.exists()


def test_a_tariff_that_no_longer_allows_sharing(trio):
    tariff = Tariff.objects.get(code="energieag-fairteiler")
    tariff.sharing = False
    tariff.save()
    assert seen_by_billing(trio[0]) == ({}, [1, 2, 3])
    allocate()
    assert seen_by_billing(trio[0]) == ({}, [])


@pytest.mark.parametrize(("on", "quarter_hours"), [("2025-10-26", 100), ("2026-03-29", 92)])
def test_clock_changes_fractions_and_absurd_values(on, quarter_hours):
    giver, taker = producer(), consumer()
    group_of(giver, taker)
    add_days(giver, on, on, "24000", quarter_hours=True)
    add_days(taker, on, on, "0.0109", quarter_hours=True)
    allocate_pending(until=day("2026-04-01"))
    assert list(Share.objects.values_list("wh", flat=True)) == [10 * quarter_hours] * 2


def test_facts_load_in_a_fixed_number_of_queries(trio, django_assert_num_queries):
    for members in (trio[:1], trio):
        with django_assert_num_queries(7):
            load_shared({member.pk: JUNE for member in members})


def test_bills_are_held_until_the_last_members_values_are_in():
    giver, taker = producer("0.1", until="2025-06-29"), consumer("0.05", until="2025-06-30")
    group_of(giver, taker)
    bill("2025-07-01")
    assert Hold.objects.get(contract=taker).reason == "missing_consumption"
    add_days(giver, "2025-06-30", "2025-06-30", "0.1", quarter_hours=True)
    bill("2025-07-02")
    lines = [Invoice.objects.get(contract=member).lines.get(kind="shared") for member in (giver, taker)]
    assert [(line.quantity, line.net) for line in lines] == [
        (144, Decimal("-14.40")),
        (144, Decimal("14.40")),
    ]


def test_a_correction_flags_the_other_members_invoice():
    giver, taker = producer("0.1", until="2025-06-30"), consumer("0.05", until="2025-06-30")
    group_of(giver, taker)
    bill("2025-07-01")
    add_days(giver, "2025-06-30", "2025-06-30", "0.01", quarter_hours=True)
    flags = InvoiceFlag.objects.filter(invoice__contract=taker)
    assert not flags.exists()
    allocate()
    assert flags.count() == 1


def test_a_change_that_names_nobody_touches_all_groups(trio):
    facts_changed.send(None, changes=[Change(period=JUNE, cause=message("Restored"))])
    assert seen_by_billing(trio[0]) == ({}, [1, 2, 3])


def test_the_database_guards_price_group_and_rank(trio):
    later = {"contract": trio[0], "first_day": day("2025-07-01")}
    other = group_of(name="Verein")
    for forbidden in (
        lambda: Group.objects.update(price_ct=5),
        lambda: Group.objects.create(name="Teuer", price_ct=28),
        lambda: Membership.objects.create(group=other, rank=1, **later),
        lambda: Membership.objects.create(group=Group.objects.get(name="Familie"), rank=2, **later),
    ):
        with pytest.raises(IntegrityError), transaction.atomic():
            forbidden()
