import pytest

from engine import price_rules as rules
from engine.holds import CannotBillError, Reason
from engine.market import Market, Series
from engine.prices import base_prices, energy_prices
from engine.tariffs import BasePrice, free_days_percent
from tests.engine.builders import NATUR_FLOATER, ONLINE_BASE, D, contract, day, days, fixed, reference, tariff

GAS = tariff(rules.FuturesMean("cegh", D(1), D("1.35"), (1, 8, 15, 22)), gas=True)
FLEX = tariff(
    rules.YearlyIndexation("oespi_gruppe", D("17.2242"), D("0.4"), "vpi"),
    BasePrice(D("3.21"), False),
    code="flex",
)
FLOAT_CAP = tariff(
    rules.IndexChain("oespi", day("2024-09-01"), D("12.3548"), D(120)),
    BasePrice(D("2.5"), False),
    successor=FLEX,
)


def prices(of, first, last, series=None, which=energy_prices, **options):
    spans = which(of, days(first, last), reference(series, **options))
    return [(str(span.period.start), str(span.price.value)) for span in spans]


def test_the_first_month_takes_the_mean_of_the_month_before_and_later_months_their_own():
    epex = {"epex_at": {"2025-02": "140", "2025-03": "100", "2025-04": "80"}}
    assert prices(contract(NATUR_FLOATER, "2025-03-15"), "2025-03-15", "2025-04-30", epex) == [
        ("2025-03-15", "17.3300"),
        ("2025-04-01", "10.9100"),
    ]


def test_a_change_of_tariff_brings_no_second_first_month():
    changed = contract(fixed(), "2025-01-01", changes=[("2025-03-10", {"tariff": NATUR_FLOATER})])
    epex = {"epex_at": {"2025-02": "140", "2025-03": "100"}}
    assert prices(changed, "2025-03-10", "2025-03-31", epex) == [("2025-03-10", "13.0500")]


def test_the_mean_of_daily_prices_is_not_rounded_and_a_months_own_value_comes_first():
    april = {str(d): "100" for d in days("2025-04-01", "2025-04-29")} | {"2025-04-30": "100.14"}
    running = contract(NATUR_FLOATER)
    # 3000.14 / 30 x 0.107 + 2.35 = 13.050499...
    assert prices(running, "2025-04-01", "2025-04-30", {"epex_at": april})[0][1] == "13.0505"
    assert (
        prices(running, "2025-04-01", "2025-04-30", {"epex_at": april | {"2025-04": "0"}})[0][1] == "2.3500"
    )


def test_one_missing_day_leaves_the_month_without_a_price():
    april = {str(d): "100" for d in days("2025-04-01", "2025-04-30") if d.day != 17}
    with pytest.raises(CannotBillError, match="2025-04-17") as hold:
        prices(contract(NATUR_FLOATER), "2025-04-01", "2025-04-30", {"epex_at": april})
    assert hold.value.reason == Reason.MISSING_PRICE


@pytest.mark.parametrize(
    ("e_communication", "direct_debit", "net"),
    [(True, True, "3.5000"), (True, False, "4.3333"), (False, True, "4.3333"), (False, False, "5.1667")],
)
def test_the_net_base_price_comes_from_the_reduced_gross(e_communication, direct_debit, net):
    assert str(ONLINE_BASE.price(e_communication=e_communication, direct_debit=direct_debit).value) == net


def test_free_days_as_the_sheets_print_them():
    assert [str(free_days_percent(n)) for n in (5, 10, 30, 43, 60)] == [
        "1.37",
        "2.74",
        "8.22",
        "11.78",
        "16.44",
    ]


def test_gas_quotes_move_to_the_next_trading_day():
    # In May 2026 the 1st is a holiday before a weekend, and staff have closed Friday the 15th.
    quotes = {"cegh": {"2026-05-04": "30", "2026-05-08": "32", "2026-05-18": "34", "2026-05-22": "37"}}
    assert prices(contract(GAS), "2026-06-01", "2026-06-30", quotes, closed=["2026-05-15"])[0][1] == "4.6750"
    with pytest.raises(CannotBillError, match="2026-05-15"):
        prices(contract(GAS), "2026-06-01", "2026-06-30", quotes)


def test_the_chain_runs_on_above_the_cap():
    oespi = {"oespi": {"2024-09": "100", "2024-10": "1100", "2024-11": "550"}}
    assert [p for _, p in prices(contract(FLOAT_CAP, "2024-09-20"), "2024-09-20", "2024-11-30", oespi)] == [
        "12.3548",
        "120",
        "67.9514",
    ]


def test_an_adjustment_on_15_april_takes_aprils_oespi_and_januarys_vpi():
    series = {
        "oespi_gruppe": {"2023-04": "200", "2024-04": "100", "2025-04": "150"},
        "vpi": {"2023-01": "126.7", "2024-01": "132.5", "2025-01": "136.8"},
    }
    signed = contract(FLOAT_CAP, "2023-05-01", signed=day("2023-04-15"))
    # (17.2242 - 0.4) / 2 + 0.4, then (8.8121 - 0.4) x 1.5 + 0.4
    # 3.21 x 132.5 / 126.7, then 3.36 x 136.8 / 132.5
    assert prices(signed, "2024-04-15", "2025-04-30", series) == [
        ("2024-04-15", "8.8121"),
        ("2025-04-15", "13.0182"),
    ]
    assert prices(signed, "2024-04-15", "2025-04-30", series, base_prices) == [
        ("2024-04-15", "3.3600"),
        ("2025-04-15", "3.4700"),
    ]


def test_a_discontinued_index_goes_on_as_its_chained_successor():
    old = Series(
        monthly={day("2025-01-01"): D(130), day("2025-03-01"): D(131)}, successor="new", chain_factor=D(2)
    )
    new = Series(monthly={day("2025-02-01"): D(65), day("2025-04-01"): D(66)})
    market = Market({"old": old, "new": new}.__getitem__)
    assert market.monthly("old", day("2025-04-01")) == 132
    with pytest.raises(CannotBillError):
        market.monthly("old", day("2025-02-01"))


@pytest.mark.parametrize(
    ("guarantee", "reached"),
    [
        ({}, "2025-06-01"),
        ({"guarantee_months": 12}, "2026-02-15"),
        ({"guarantee_until": day("2026-12-31")}, "2027-01-01"),
    ],
)
def test_a_new_version_does_not_reach_a_contract_inside_its_guarantee(guarantee, reached):
    dearer = fixed("10", later=[("2025-06-01", rules.Fixed(D(12)))], **guarantee)
    found = prices(contract(dearer, "2025-02-15"), "2025-02-15", "2027-06-30")
    assert next(since for since, price in found if price == "12") == reached


def test_a_guarantee_holds_the_price_of_the_day_of_signing():
    dearer = fixed("10", later=[("2025-06-01", rules.Fixed(D(12)))], guarantee_months=12)
    early, late = (contract(dearer, "2025-07-01", signed=day(on)) for on in ("2025-05-31", "2025-06-01"))
    assert [prices(c, "2025-07-01", "2025-07-31")[0][1] for c in (early, late)] == ["10", "12"]


def test_a_version_can_be_postponed_for_one_contract():
    dearer = fixed("10", later=[("2025-06-01", rules.Fixed(D(12)))])
    objected = contract(dearer, postponed={("test", day("2025-06-01")): day("2025-09-01")})
    assert prices(objected, "2025-08-01", "2025-09-30") == [("2025-08-01", "10"), ("2025-09-01", "12")]
