from decimal import Decimal

import pytest

from common.intervals import DayValues
from contracts.metering.intervals import store_days
from contracts.metering.models import IntervalDay, SupersededDay
from tests.factories import day, make_contract

DAY = day("2025-06-01")
KWH = 1_000_000


@pytest.fixture
def store(db):
    point = make_contract(smart=True).metering_point_id

    def store(values, **fields):
        stored = store_days({point: [DayValues(DAY, 1440 // len(values), values, **fields)]})
        return stored.added, stored.unchanged, stored.corrected

    return store


def test_two_halves_make_a_complete_day_and_a_gap_erases_nothing(store):
    assert store([KWH] * 48 + [None] * 48) == (48, 0, 0)
    assert not IntervalDay.objects.get().complete
    assert store([None] * 40 + [KWH] * 56) == (48, 8, 0)
    assert store([KWH] * 96) == (0, 96, 0)
    row = IntervalDay.objects.get()
    assert (row.complete, row.kwh, row.midday_kwh, row.peak_kw) == (True, 96, 24, 4)
    assert not SupersededDay.objects.exists()


def test_a_correction_keeps_both(store):
    store([KWH] * 96, qualities=bytes([3] + [1] * 95))
    assert store([2 * KWH] + [None] * 95) == (0, 0, 1)
    now, before = IntervalDay.objects.get(), SupersededDay.objects.get()
    assert (now.kwh, now.quality) == (97, 1)
    assert (before.unpacked().values[0], before.unpacked().quality) == (KWH, 3)


@pytest.mark.parametrize("order", [1, -1])
def test_a_days_own_value_stands_beside_its_quarter_hours_and_is_not_added(store, order):
    files = [[KWH] * 96, [960 * KWH]][::order]
    for values in files:
        store(values)
    assert [store(values)[::2] for values in files] == [(0, 0), (0, 0)]
    row = IntervalDay.objects.get()
    assert (row.kwh, row.stated_kwh, row.minutes) == (96, 960, 15)


def test_a_days_own_value_completes_a_day_with_gaps(store):
    store([KWH] * 95 + [None], stated_total=96 * KWH)
    row = IntervalDay.objects.get()
    assert (row.complete, row.kwh, row.midday_kwh) == (True, 96, None)


def test_an_absurd_value_is_stored_as_it_came(store):
    store([24_000 * KWH] + [1] * 95)
    row = IntervalDay.objects.get()
    assert (row.kwh, row.unpacked().values[:2]) == (Decimal("24000.000095"), [24_000 * KWH, 1])
