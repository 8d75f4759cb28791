from decimal import Decimal

import pytest

from billing.invoicing.loading import load_contracts
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.sharing import operations, queries
from contracts.sharing.allocating import allocate_pending
from contracts.sharing.waiting import waits
from contracts.tariffs.facts import Catalogue
from tests.contracts.sharing.members import JUNE, consumer, group_of, producer
from tests.factories import add_days, day
from tools.benchmark.allocation import measure_allocation

pytestmark = pytest.mark.django_db


def results(contract):
    catalogue = Catalogue()
    [account] = load_contracts([contract.pk], catalogue)
    days = Period(JUNE.start, day("2025-06-05"))
    return queries.results_of(contract, days, terms=account.facts, reference=catalogue.reference)


def test_consumers_see_gross_and_producers_net():
    giver, taker, kombi = producer("2"), consumer("1"), consumer("1", kombi=True)
    group_of(giver, taker, kombi, price="10")
    allocate_pending(until=JUNE.stop)
    seen = [(r.kwh, r.groups[0].price_ct, r.amount, r.saved) for r in map(results, (giver, taker, kombi))]
    assert seen == [
        (576, 10, Decimal("57.60"), Decimal("23.04")),  # 576 x (10 - 6) ct
        (288, 12, Decimal("34.56"), Decimal("8.35")),  # 288 x (14.90 - 12) ct
        (288, 12, Decimal("34.56"), Decimal("6.21")),  # 288 x (14.90 x 0.95 - 12) ct
    ]
    assert results(taker).waiting == [day("2025-06-04")]


def test_groups_show_todays_settings_beside_tomorrows():
    me, today = consumer(), day("2025-06-10")
    leaving = group_of(me, name="Alt")
    group_of(me, producer(), consumer(), name="Dorf", rank=2)
    operations.leave(me, leaving, today=today)
    operations.create_group(name="Neu", price_ct=Decimal(5), founder=me, today=today)
    assert [
        (
            g.group.name,
            g.price_ct,
            g.now and g.now.rank,
            g.upcoming and g.upcoming.rank,
            g.producers,
            g.consumers,
        )
        for g in queries.groups_of(me, today=today)
    ] == [("Dorf", 12, 2, 1, 1, 2), ("Neu", 6, None, 2, 0, 1), ("Alt", 12, 1, None, 0, 0)]


def test_names_whom_the_days_wait_for():
    giver, late = producer("0.1"), consumer("0.1", until="2025-06-01")
    family, apart = group_of(giver, consumer("0.1")), group_of(consumer("0.1"), name="Anderswo")
    club = group_of(giver, late, name="Verein", rank=2)
    add_days(late, "2025-06-03", "2025-06-03", "5")
    allocate_pending(until=JUNE.stop)
    until = day("2025-06-04")
    assert [
        (w.contract, str(w.cause), str(*w.periods), w.groups) for w in waits(until=until, group=family)
    ] == [
        (late, "no values", "2025-06-02..2025-06-02", [family, club]),
        (late, "no quarter-hour values", "2025-06-03..2025-06-03", [family, club]),
    ]
    assert waits(until=until, group=apart) == []


def test_the_benchmark_allocates_a_month_and_leaves_nothing():
    figures = measure_allocation(members=12, group_size=9)
    assert (figures.groups, figures.group_days) == (4, 4 * 31)
    assert figures.kwh > 0
    assert not Contract.objects.exists()
