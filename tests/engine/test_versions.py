import random
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import pytest

from common.periods import DAY, Period
from engine import price_rules as rules
from engine.facts import Terms
from engine.prices import agreements
from engine.tariffs import BasePrice, PriceVersion, Tariff
from tests.engine.builders import D, contract, day

BASE = BasePrice(D(6), True, D(1), D(1))
FIXED = rules.Fixed(D(10))
MEAN = rules.IndexMean("epex", D("1.07"), D(2), 0, 1)
CHAIN = rules.IndexChain("oespi", day("2024-09-01"), D(12), D(120))
MARKET = rules.QuarterlyMarket("market", D(1000))


def version(since, price, *, agreed=False):
    return PriceVersion(day(since), rules.Fixed(D(price)), BASE, not agreed)


def tariff(*later, code="test", **terms):
    return Tariff(code, code, (version("2021-01-01", 10), *later), **terms)


def held(signed):
    found = []
    for each in agreements(signed, Period(signed.start, day("2027-01-01"))):
        if not found or found[-1][1] != each.version.rule.value:
            found.append((str(each.period.start), each.version.rule.value))
    return found


@pytest.mark.parametrize(
    ("old", "new", "for_supply", "for_feed_in"),
    [
        (FIXED, rules.Fixed(D("10.0")), False, False),
        (FIXED, rules.Fixed(D("10.0001")), True, False),
        (FIXED, rules.Fixed(D(9)), False, True),
        (FIXED, MEAN, True, True),
        (MEAN, replace(MEAN, fee=D(3)), True, False),
        (MEAN, replace(MEAN, factor=D(1)), False, True),
        (MEAN, replace(MEAN, factor=D("1.1"), fee=D(0)), True, True),
        (MEAN, replace(MEAN, series="other", fee=D(0)), True, True),
        (MEAN, replace(MEAN, lag=1), True, True),
        (CHAIN, replace(CHAIN, cap=None), True, False),
        (CHAIN, replace(CHAIN, cap=D(50)), False, True),
        (CHAIN, replace(CHAIN, first_month=day("2025-01-01")), True, True),
        (MARKET, replace(MARKET, linked_kwh=D(0)), True, True),
        (rules.Agreed(), rules.Agreed(), False, False),
    ],
)
def test_a_rule_is_dearer_if_any_part_can_be(old, new, for_supply, for_feed_in):
    before, after = (PriceVersion(day("2025-01-01"), rule, BASE) for rule in (old, new))
    assert [after.is_dearer_than(before, feed_in=f) for f in (False, True)] == [for_supply, for_feed_in]


@pytest.mark.parametrize(
    ("base", "is_dearer"),
    [
        (replace(BASE, full=D("6.01")), True),
        (replace(BASE, direct_debit=D("0.5")), True),
        (replace(BASE, full=D(7), direct_debit=D(3)), True),
        (replace(BASE, quoted_gross=False), True),
        (BasePrice(D(4), False, D("0.5"), D("0.5")), False),
        (BasePrice(D(4), True), False),
    ],
)
def test_a_lower_energy_price_does_not_make_up_for_a_higher_base_price(base, is_dearer):
    after = PriceVersion(day("2025-01-01"), rules.Fixed(D(1)), base)
    assert after.is_dearer_than(version("2021-01-01", 10), feed_in=False) == is_dearer


@pytest.mark.parametrize(
    ("march", "june", "notices", "later"),
    [
        (30, 20, {}, []),
        (30, 9, {}, [("2025-06-01", 9)]),
        (6, 7, {}, [("2025-03-01", 6)]),
        (30, 20, {"2025-03-01": "2025-04-10"}, [("2025-04-10", 30), ("2025-06-01", 20)]),
        (30, 20, {"2025-03-01": "2025-09-01"}, [("2025-09-01", 20)]),
        (30, 9, {"2025-03-01": "2025-09-01"}, [("2025-06-01", 9)]),
        (30, 40, {"2025-06-01": "2025-07-01"}, [("2025-07-01", 40)]),
    ],
)
def test_each_version_is_measured_by_what_the_contract_really_has(march, june, notices, later):
    chain = tariff(version("2025-03-01", march), version("2025-06-01", june))
    postponed = {("test", day(since)): day(effective) for since, effective in notices.items()}
    assert held(contract(chain, "2025-01-01", postponed=postponed)) == [("2025-01-01", 10), *later]


def test_cuts_inside_a_guarantee_are_measured_by_the_guaranteed_price():
    chain = tariff(version("2025-03-01", 6), version("2025-06-01", 7), guarantee_months=12)
    assert held(contract(chain, "2025-01-01")) == [("2025-01-01", 10), ("2026-01-01", 7)]


def test_an_indexation_needs_no_notice_but_carries_no_untold_rise():
    indexed = version("2025-06-01", 31, agreed=True)
    assert held(contract(tariff(indexed), "2025-01-01"))[1:] == [("2025-06-01", 31)]
    assert held(contract(tariff(version("2025-03-01", 30), indexed), "2025-01-01"))[1:] == []


def test_what_was_in_force_in_the_former_system_counts_as_announced():
    chain = tariff(version("2025-05-31", 12), version("2025-06-01", 14))
    taken_over = contract(chain, "2025-01-01", billed_elsewhere=Period(day("2025-01-01"), day("2025-06-01")))
    assert held(taken_over)[1:] == [("2025-05-31", 12)]


def test_a_contract_starts_with_what_was_on_offer_when_it_took_the_tariff():
    chain = tariff(version("2025-03-01", 12), version("2025-06-01", 14))
    assert held(contract(chain, "2025-07-01", signed=day("2025-05-31"))) == [("2025-07-01", 12)]
    first = contract(tariff(code="other"), "2025-01-01")
    for change, price in [
        (Terms(day("2025-04-01"), chain), 12),
        (Terms(day("2025-07-01"), chain), 14),
        (Terms(day("2025-07-01"), chain, prices_of=day("2025-03-01")), 12),
    ]:
        assert held(replace(first, terms=[*first.terms, change]))[1:] == [(str(change.valid_from), price)]


def test_in_any_chain_a_price_rises_only_on_the_day_of_a_notice_and_no_further():
    rng = random.Random(21)
    for _ in range(100):
        days = sorted(day("2025-01-02") + n * DAY for n in rng.sample(range(500), 4))
        later = [version(str(since), rng.randint(5, 15)) for since in days]
        told = {v: v.valid_from + timedelta(rng.randrange(200)) for v in later if rng.random() < 0.4}
        postponed = {("test", v.valid_from): effective for v, effective in told.items()}
        prices = held(contract(tariff(*later), "2025-01-01", postponed=postponed))
        for (_, before), (since, after) in pairwise(prices):
            assert after < before or any(str(on) == since and after <= v.rule.value for v, on in told.items())
