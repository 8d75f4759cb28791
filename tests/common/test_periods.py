from calendar import isleap, monthrange
from datetime import date, timedelta
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.periods import Period, contract_year, contract_year_number, minutes_in_day, years_after

days = st.dates(date(2020, 1, 1), date(2030, 12, 31))
periods = st.builds(lambda start, n: Period(start, start + timedelta(n)), days, st.integers(1, 900))


def test_a_year_after_29_february_is_1_march():
    assert years_after(date(2024, 2, 29)) == date(2025, 3, 1)
    assert years_after(date(2024, 2, 29), 4) == date(2028, 2, 29)


def test_a_period_has_at_least_one_day():
    with pytest.raises(ValueError, match="at least one day"):
        Period(date(2025, 1, 1), date(2025, 1, 1))


@given(periods)
def test_shares_of_time_are_the_sum_of_their_days(period):
    assert period.in_months() == sum(Fraction(1, monthrange(d.year, d.month)[1]) for d in period)
    assert period.in_years() == sum(Fraction(1, 366 if isleap(d.year) else 365) for d in period)


@given(periods, st.lists(days))
def test_parts_hold_each_day_once(period, cuts):
    assert [day for part in period.cut(cuts) for day in part] == list(period)
    assert [day for part in period.months() for day in part] == list(period)


@given(periods)
def test_a_day_lies_in_its_contract_year(period):
    assert period.last in contract_year(period.start, contract_year_number(period.start, period.last))


def test_days_on_which_the_clocks_change():
    assert [minutes_in_day(date(2025, *d)) for d in [(3, 30), (3, 31), (10, 26)]] == [1380, 1440, 1500]
