from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bonuses.arithmetic import Allowance, Purchase, Terms, awards, unearned
from common.money import round_cents, total
from common.periods import Period

YEAR = Period(date(2025, 1, 1), date(2026, 1, 1))


def allowance(key, goods, terms):
    return Allowance(key, 1, YEAR.start, 1, key, goods, YEAR, YEAR, terms)


FUEL = allowance(1, "fuel", Terms(Decimal(3), Decimal(1000), rate_beyond=Decimal("0.5")))
OIL = allowance(2, "oil", Terms(Decimal("1.8"), Decimal(5550), money_cap=Decimal(100)))
PELLETS = allowance(3, "pellets", Terms(Decimal("0.9"), Decimal(11110), money_cap=Decimal(100)))


def purchases_of(*goods, most):
    one = st.tuples(st.integers(0, 364), st.sampled_from(goods), st.decimals("0.01", most, places=2))
    return st.lists(one, max_size=25).map(
        lambda rows: [Purchase(YEAR.start + timedelta(d), g, q, 1, n) for n, (d, g, q) in enumerate(rows)]
    )


def bought(purchases, goods):
    return Fraction(total(p.quantity for p in purchases if p.goods == goods))


@given(purchases_of("fuel", most=200))
def test_a_year_of_fuel_earns_what_its_total_would(purchases):
    litres = bought(purchases, "fuel")
    expected = round_cents((min(litres, 1000) * 3 + max(litres - 1000, 0) * Fraction(1, 2)) / Fraction(100))
    assert total(award.amount for award in awards(purchases, [FUEL])) == expected


@given(purchases_of("oil", "pellets", most=3000))
def test_oil_and_pellets_keep_each_cap_and_the_common_one(purchases):
    oil, pellets = min(bought(purchases, "oil"), 5550), min(bought(purchases, "pellets"), 11110)
    result = awards(purchases, [OIL, PELLETS])
    assert total(a.amount for a in result) == round_cents(
        min(Fraction(oil * 18 + pellets * 9, 1000), Fraction(100))
    )
    assert all(a.amount >= 0 and 0 <= a.quantity <= a.purchase.quantity for a in result)


@given(purchases_of("fuel", "oil", "pellets", most=3000), st.randoms())
def test_the_order_of_arrival_changes_no_award(purchases, random):
    shuffled = random.sample(purchases, len(purchases))
    assert awards(shuffled, [FUEL, OIL, PELLETS]) == awards(purchases, [FUEL, OIL, PELLETS])


@pytest.mark.parametrize(
    ("last_day", "expected"),
    [
        (date(2025, 12, 31), "0.00"),
        (date(2025, 12, 30), "0.27"),
        (date(2025, 6, 30), "50.41"),  # 184 of 365 days
        (date(2026, 3, 1), "0.00"),
        (date(2024, 3, 1), "100.00"),
    ],
)
def test_unearned_goes_by_days(last_day, expected):
    assert unearned(Decimal(100), year=YEAR, last_day=last_day) == Decimal(expected)


def test_a_leap_year_has_366_days():
    year = Period(date(2024, 1, 1), date(2025, 1, 1))
    assert unearned(Decimal(70), year=year, last_day=date(2024, 7, 1)) == Decimal("35.00")
