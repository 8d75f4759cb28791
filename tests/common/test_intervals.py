from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.intervals import DayValues, pack, unpack


@given(st.lists(st.none() | st.integers(-(10**12), 10**12), min_size=1, max_size=100))
def test_packing_loses_nothing(values):
    assert unpack(pack(values), count=len(values)) == values


def test_household_values_take_four_bytes_each():
    assert len(pack([154_000] * 96)) == 4 * 96


@pytest.mark.parametrize(
    ("day", "count", "ten_o_clock"),
    [(date(2026, 3, 29), 92, 36), (date(2026, 6, 1), 96, 40), (date(2026, 10, 25), 100, 44)],
)
def test_midday_is_ten_to_four_by_the_clock(day, count, ten_o_clock):
    values = [1_000_000 if ten_o_clock <= slot < ten_o_clock + 24 else 7 for slot in range(count)]
    assert DayValues(day, 15, values).midday_kwh == Decimal(24)


def test_a_gap_makes_a_day_incomplete():
    assert not DayValues(date(2026, 6, 1), 15, [0] * 95 + [None]).complete
    assert DayValues(date(2026, 6, 1), 15, [0] * 96).complete
