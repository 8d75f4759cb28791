import pytest

from engine.bill import calculate
from engine.facts import FreeDays
from engine.holds import CannotBillError, Reason
from tests.engine.builders import (
    NATUR_FLOATER,
    D,
    contract,
    daily,
    day,
    days,
    figures,
    fixed,
    lines,
    months,
    rate,
    reading,
    reference,
)

TEN_A_DAY = daily("2025-01-01", "2027-01-31", 10)
DEFERRED = fixed(free_days=60, free_days_deferred=True)
SOCIAL_RATES = [
    rate("social_price", 6, first="2026-04-01"),
    rate("social_quota", 2900, "kWh/year", first="2026-04-01", last="2036-03-31"),
]


def smart(tariff, **fields):
    return contract(tariff, **{"values": TEN_A_DAY} | fields)


def bill(of, first, last, **options):
    return calculate(of, days(first, last), reference(**options))


def test_free_days_apply_in_the_first_contract_year_only():
    chosen = smart(fixed(), start="2025-01-16", extra_free_days=[FreeDays(10)])
    assert lines(bill(chosen, "2026-01-01", "2026-01-31"), "free_days") == figures(("15", "-2.74", "-0.41"))
    assert lines(bill(chosen, "2026-02-01", "2026-02-28"), "free_days") == []


def test_a_discount_is_never_a_charge():
    chosen = smart(NATUR_FLOATER, extra_free_days=[FreeDays(10)])
    found = bill(chosen, "2025-04-01", "2025-04-30", series={"epex_at": months("-50")})
    assert lines(found, "energy") == figures(("300", "-3", "-9.00"))
    assert lines(found, "free_days") == []


def test_deferred_free_days_come_all_at_once_with_the_end_of_the_year():
    billed = days("2025-01-01", "2025-11-30").months()
    assert lines(bill(smart(DEFERRED, billed=billed[:-1]), "2025-11-01", "2025-11-30"), "free_days") == []
    december = bill(smart(DEFERRED, billed=billed), "2025-12-01", "2025-12-31")
    assert lines(december, "free_days") == figures(("365", "-16.44", "-60.01"))


@pytest.mark.parametrize(
    ("last", "arrears", "credit"),
    [("2025-04-10", False, "-16.44"), ("2025-12-30", True, "0"), ("2025-12-31", True, "-60.01")],
)
def test_deferred_free_days_are_lost_only_by_arrears_within_the_year(last, arrears, credit):
    ended = smart(DEFERRED, end=last, ended_for_arrears=arrears)
    assert sum(net for *_, net in lines(bill(ended, "2025-01-01", last), "free_days")) == D(credit)


def test_free_days_can_be_granted_for_a_later_year():
    again = smart(DEFERRED, extra_free_days=[FreeDays(30, year=2, deferred=True)])
    assert lines(bill(again, "2026-01-01", "2026-12-31"), "free_days") == figures(("365", "-8.22", "-30.00"))


def test_two_discounts_do_not_compound_and_the_fee_comes_once():
    fairteiler = fixed(free_days=30, free_days_need_binding=True, kombi_percent=D(5), setup_fee=D("16.58"))
    pause = [("2025-01-11", {"kombi": False}), ("2025-01-21", {"kombi": True})]
    bound = smart(fairteiler, binding=True, kombi=True, changes=pause)
    january = bill(bound, "2025-01-01", "2025-01-31")
    assert lines(january, "free_days") == figures(("31", "-8.22", "-2.55"))
    assert lines(january, "kombi") == figures(("21", "-5", "-1.05"))
    assert lines(january, "setup") == figures(("1", "16.58", "16.58"))
    assert lines(bill(bound, "2025-02-01", "2025-02-28"), "setup") == []
    assert lines(bill(smart(fairteiler), "2025-01-01", "2025-01-31"), "free_days") == []


@pytest.mark.parametrize(
    ("price", "reference_price", "relief"),
    [
        ("20", "10", "-39.53"),  # 238.356 kWh of the quota x 14 ct, and the other 61.644 x 10 ct
        ("8", "10", "-4.77"),  # the quota x 2 ct
        ("20", "5", "-45.00"),  # the reference price caps the quota too
        ("5", "10", "0"),  # never raises a bill
    ],
)
def test_the_social_tariff_caps_the_quota_and_the_rest(price, reference_price, relief):
    eligible = smart(fixed(price), social=[days("2026-06-01", "2030-12-31")])
    series = {"social_reference": {"2026-Q2": reference_price}}
    found = bill(eligible, "2026-05-01", "2026-06-30", series=series, rates=SOCIAL_RATES)
    assert sum(net for *_, net in lines(found, "social")) == D(relief)


def test_with_free_days_the_quota_still_costs_just_the_ceiling():
    eligible = contract(
        fixed("20"),
        "2026-06-01",
        values=daily("2026-06-01", "2026-06-30", 5),
        social=[days("2026-06-01", "2030-12-31")],
        extra_free_days=[FreeDays(10)],
    )
    found = bill(
        eligible, "2026-06-01", "2026-06-30", series={"social_reference": {"2026-Q2": 10}}, rates=SOCIAL_RATES
    )
    assert found.net == D("9.00")


@pytest.mark.parametrize(
    ("month", "reason"), [("2026-07", Reason.MISSING_PRICE), ("2027-01", Reason.MISSING_RATE)]
)
def test_the_social_tariff_waits_for_its_figures(month, reason):
    eligible = smart(fixed(), social=[days("2026-01-01", "2030-12-31")])
    options = {"series": {"social_reference": {"2027-Q1": 10}}, "rates": SOCIAL_RATES}
    assert lines(bill(eligible, "2026-03-01", "2026-03-31", **options), "social") == []
    with pytest.raises(CannotBillError) as hold:
        bill(eligible, f"{month}-01", f"{month}-31", **options)
    assert hold.value.reason == reason


@pytest.mark.parametrize("for_arrears", [True, False])
@pytest.mark.parametrize("cuts", [[], ["2026-05-01", "2026-06-01"]])
def test_the_quota_costs_the_ceiling_whether_or_not_deferred_free_days_are_lost(cuts, for_arrears):
    supplied = days("2026-04-01", "2026-06-30")
    eligible = contract(
        fixed("20", free_days=60, free_days_deferred=True),
        "2026-04-01",
        "2026-06-30",
        values=daily("2026-04-01", "2026-06-30", 5),
        social=[days("2026-04-01", "2030-12-31")],
        ended_for_arrears=for_arrears,
    )
    figures_known, paid = reference({"social_reference": {"2026-Q2": 10}}, SOCIAL_RATES), 0
    for period in supplied.cut(map(day, cuts)):
        paid += calculate(eligible, period, figures_known).net
        eligible.billed = [*eligible.billed, period]
    assert abs(paid - D("27.30")) <= D("0.01")  # 455 kWh at 6 ct


@pytest.mark.parametrize(
    "meter",
    [
        {"values": daily("2025-01-01", "2025-12-31", 10)},
        {
            "readings": [
                reading("2024-12-31", 0, "annual"),
                reading("2025-06-30", 1810, "interim"),
                reading("2025-12-31", 3650, "annual"),
            ]
        },
    ],
)
def test_free_days_ask_only_for_their_own_year_of_another_systems_days(meter):
    former = days("2021-01-01", "2025-06-30")
    granted = [FreeDays(73, year=5, deferred=True)]
    taken = contract(
        fixed(), "2021-01-01", billed=[former], billed_elsewhere=former, extra_free_days=granted, **meter
    )
    assert lines(bill(taken, "2025-07-01", "2025-12-31"), "free_days") == figures(("365", "-20", "-73.00"))
