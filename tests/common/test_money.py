from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.money import net_price, round_cents, round_half_up, vat_contained


@pytest.mark.parametrize("exact", [Decimal, Fraction])
@pytest.mark.parametrize(
    ("value", "rounded"),
    [("34700.045", "34700.05"), ("-0.005", "-0.01"), ("0.0049", "0.00"), ("-0.004", "0.00"), ("2", "2.00")],
)
def test_halves_go_away_from_zero(exact, value, rounded):
    assert str(round_cents(exact(value))) == rounded


@given(st.decimals(-(10**6), 10**6, places=7), st.integers(0, 6))
def test_fractions_and_decimals_round_alike(value, places):
    rounded = round_half_up(value, places=places)
    assert rounded == round_half_up(Fraction(value), places=places)
    assert abs(rounded - value) <= Decimal(5).scaleb(-places - 1)


@pytest.mark.parametrize(("gross", "net"), [("8.19", "6.8250"), ("6.20", "5.1667"), ("14.90", "12.4167")])
def test_net_prices_have_four_places(gross, net):
    assert str(net_price(Decimal(gross))) == net


def test_vat_in_instalments():
    assert vat_contained(Decimal("1072.00")) == Decimal("178.67")
