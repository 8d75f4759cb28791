from calendar import monthrange
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.facts import Meter, MeterDay, Sharing, Site
from engine.holds import CannotBillError, Reason
from engine.measure import check_plausible, measure
from tests.engine.builders import D, contract, daily, day, days, fixed, months, reading, reference

YEAR, JANUARY = days("2025-01-01", "2025-12-31"), days("2025-01-01", "2025-01-31")
days_of_2025 = st.dates(day("2025-01-01"), day("2025-12-31"))


def usage(of, period=YEAR, series=None):
    found = measure(of, period, reference(series).weights)
    check_plausible(of, found)
    return found


def held(of, period=YEAR, series=None):
    with pytest.raises(CannotBillError) as hold:
        usage(of, period, series)
    return hold.value.reason, str(hold.value)


def read(*readings, **fields):
    return contract(fields.pop("tariff", fixed()), readings=[reading(*r) for r in readings], **fields)


@given(
    st.decimals(0, 9000, places=3),
    st.lists(st.decimals("0.5", 20, places=4), min_size=12, max_size=12),
    st.lists(days_of_2025, max_size=8),
)
def test_parts_follow_the_profile_and_add_up_to_the_whole(kwh, shares, cuts):
    profile = {"profile:H0": {f"2025-{month:02}": share for month, share in enumerate(shares, 1)}}
    found = usage(read(("2025-01-01", 0, "start"), ("2025-12-31", kwh, "annual")), series=profile)
    parts = YEAR.cut(cuts)
    assert sum(found.kwh(part) for part in parts) == kwh
    weight = sum(Fraction(shares[d.month - 1]) / monthrange(2025, d.month)[1] for d in parts[0])
    exact = Fraction(kwh) * weight / Fraction(sum(shares))
    assert abs(Fraction(found.kwh(parts[0])) - exact) <= Fraction(1, 2000)


def test_a_profile_by_day_comes_before_monthly_shares():
    profile = {"profile:H0": months("8") | {"2025-01-01": "3", "2025-01-02": "1"}}
    two_days = read(("2025-01-01", 0, "start"), ("2025-01-02", 40, "end"))
    assert (
        usage(two_days, days("2025-01-01", "2025-01-02"), profile).kwh(days("2025-01-01", "2025-01-01")) == 30
    )


def test_gas_is_converted_and_spread_by_degree_days():
    temperatures = {"temperature:linz": {"2025-01-01": "12.0", "2025-01-02": "12.1", "2025-01-03": "-6"}}
    gas = read(
        ("2025-01-01", 100, "start"),
        ("2025-01-03", 140, "end", "Z1", "10.5"),
        tariff=fixed(gas=True),
        site=Site("linz", "4020", "HE", "linz"),
    )
    period = days("2025-01-01", "2025-01-03")
    found = usage(gas, period, temperatures)
    assert [found.kwh(part) for part in period.cut(period)] == [105, 21, 294]  # 420 kWh as 10 : 2 : 28


def test_a_register_rolls_over_only_if_its_digits_are_known():
    start = ("2025-01-01", 99200, "start")
    assert usage(read(start, ("2025-12-31", 1011, "annual", "Z1", None, 5))).kwh(YEAR) == 1811
    assert held(read(start, ("2025-12-31", 1011, "annual")))[0] == Reason.IMPLAUSIBLE_CONSUMPTION


def test_a_meter_exchange_needs_its_two_readings_on_consecutive_days():
    old = [("2025-01-01", 500, "start"), ("2025-06-30", 2000, "removal")]
    closing = ("2025-12-31", 1710, "annual", "Z2")
    assert usage(read(*old, ("2025-07-01", 10, "install", "Z2"), closing)).kwh(YEAR) == 3200
    assert held(read(*old, ("2025-07-03", 10, "install", "Z2"), closing))[0] == Reason.MISSING_CONSUMPTION
    assert held(read(old[0], closing))[0] == Reason.MISSING_CONSUMPTION


@pytest.mark.parametrize(
    "rivals",
    [
        [("2024-12-31", 100, "end"), ("2025-01-01", 105, "start")],
        [("2024-12-31", 105, "interim"), ("2024-12-31", 100, "annual")],
        [("2024-12-31", 100, "annual"), ("2024-12-31", 95, "interim")],
    ],
)
def test_readings_that_differ_at_one_midnight_hold_both_sides_and_a_release_bills_each_kwh_once(rivals):
    before = days("2024-01-01", "2024-12-31")
    point = read(("2024-01-01", 0, "start"), *rivals, ("2025-12-31", 305, "annual"), start="2024-01-01")
    assert [held(point, period)[0] for period in (before, YEAR)] == [Reason.IMPLAUSIBLE_CONSUMPTION] * 2
    point.released = {before: D(100), YEAR: D(205)}
    assert [usage(point, period).kwh(period) for period in (before, YEAR)] == [100, 205]


def test_readings_that_differ_inside_a_period_hold_it_too():
    rivals = [("2025-06-30", 100, "interim"), ("2025-07-01", 105, "start")]
    reason, detail = held(read(("2025-01-01", 0, "start"), *rivals, ("2025-12-31", 305, "annual")))
    assert (reason, "105 on 2025-07-01 and 100 on 2025-06-30" in detail) == (
        Reason.IMPLAUSIBLE_CONSUMPTION,
        True,
    )


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_equal_gas_readings_one_factor_is_enough(order):
    closing = [("2025-12-31", 100, "interim"), ("2025-12-31", 100, "annual", "Z1", "11")][::order]
    assert usage(read(("2025-01-01", 0, "start"), *closing, tariff=fixed(gas=True))).kwh(YEAR) == 1100


@pytest.mark.parametrize(
    ("readings", "fields", "named"),
    [
        ([("2025-12-31", 9, "annual")], {}, "beginning of 2025-01-01"),
        ([("2025-01-01", 0, "start"), ("2025-12-30", 9, "interim")], {}, "end of 2025-12-31"),
        ([("2025-01-01", 0, "start"), ("2025-12-31", 9, "annual")], {"tariff": fixed(gas=True)}, "factor"),
        (
            [("2025-01-01", 0, "start"), ("2025-12-31", 9, "annual")],
            {"site": Site("linz", "4020", "ULA")},
            "ULA",
        ),
    ],
)
def test_the_hold_names_what_is_missing(readings, fields, named):
    reason, detail = held(read(*readings, **fields))
    assert reason == Reason.MISSING_CONSUMPTION
    assert named in detail


@pytest.mark.parametrize("bad", [None, MeterDay(D(1), complete=False), MeterDay(D(1), quality=3)])
def test_a_bad_day_holds_the_bill_unless_readings_stand_at_both_ends(bad):
    values = daily("2025-01-01", "2025-01-31", 10) | {day("2025-01-09"): bad}
    values = {d: value for d, value in values.items() if value}
    reason, detail = held(contract(fixed(), values=values), JANUARY)
    assert (reason, "2025-01-09" in detail) == (Reason.MISSING_CONSUMPTION, True)
    both = read(("2025-01-01", 0, "start"), ("2025-01-31", 333, "interim"), values=values)
    assert usage(both, JANUARY).kwh(JANUARY) == 333


def test_the_running_total_is_rounded_and_not_each_period():
    smart = contract(fixed(), values=daily("2025-01-01", "2025-01-03", "1.0004"))
    period = days("2025-01-01", "2025-01-03")
    assert [str(usage(smart, part).kwh(part)) for part in period.cut(period)] == ["1.000", "1.001", "1.000"]


def test_readings_count_until_the_smart_meter_comes():
    readings = [reading("2025-01-01", 0, "start"), reading("2025-01-20", 77, "removal")]
    meter = Meter(day("2025-01-21"), readings, daily("2025-01-21", "2025-01-31", 2))
    assert usage(contract(fixed(), meter=meter), JANUARY).kwh(JANUARY) == 99


def test_the_limit_is_1000_kwh_and_three_times_the_forecast():
    def used(kwh, **fields):
        return read(("2025-01-01", 0, "start"), ("2025-12-31", kwh, "annual"), **fields)

    assert usage(used(11500)).kwh(YEAR) == 11500
    assert held(used("11500.001"))[0] == Reason.IMPLAUSIBLE_CONSUMPTION
    assert usage(used(20000, released={YEAR: D(20000)})).kwh(YEAR) == 20000
    assert held(used(20001, released={YEAR: D(20000)}))[0] == Reason.IMPLAUSIBLE_CONSUMPTION


@pytest.mark.parametrize("odd", [MeterDay(D(24000), peak_kw=D(96000)), MeterDay(D(1), stated_kwh=D(10))])
def test_one_absurd_day_holds_even_a_large_customers_bill(odd):
    values = daily("2025-01-01", "2025-12-31", 10) | {day("2025-03-03"): odd}
    reason, detail = held(contract(fixed(), values=values, annual_kwh=D(100_000)))
    assert (reason, "2025-03-03" in detail) == (Reason.IMPLAUSIBLE_CONSUMPTION, True)


def test_a_day_that_is_not_allocated_holds_the_bill():
    member = contract(
        fixed(), values=daily("2025-01-01", "2025-01-31", 1), sharing=Sharing(waiting=[day("2025-01-31")])
    )
    assert held(member, JANUARY)[0] == Reason.MISSING_CONSUMPTION
