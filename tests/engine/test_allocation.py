from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.allocation import Place, allocate

QUARTERS = 3
AMOUNTS = st.one_of(st.integers(0, 7), st.integers(0, 3000), st.sampled_from([2**31, 10**12, 2**63 - 1]))


@st.composite
def communities(draw):
    places, metered = [], {}
    for number in range(draw(st.integers(2, 12))):
        member, producer = f"V{number:02}", draw(st.booleans())
        metered[member] = draw(st.lists(AMOUNTS, min_size=QUARTERS, max_size=QUARTERS))
        groups = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3, unique=True))
        for rank, group in enumerate(groups, start=draw(st.integers(1, 2))):
            limit = None if producer else draw(st.none() | st.integers(0, 500))
            places.append(Place(member, group, rank, producer, limit))
    return places, metered


def shared(places, metered):
    result = allocate(places, {member: np.array(wh) for member, wh in metered.items()})
    return dict(zip(places, result.tolist(), strict=True))


def one_quarter_hour(places, wh):
    """The rule as it is written, one pair of ranks and one group after the other."""
    left, got = dict(wh), dict.fromkeys(places, 0)
    for c in range(1, 5):
        for p in range(1, 5):
            for group in {place.group for place in places}:
                here = [place for place in places if place.group == group]
                supply = {x: left[x.member] for x in here if x.producer and x.rank == p}
                demand = {
                    x: left[x.member] if x.limit_wh is None else min(left[x.member], x.limit_wh - got[x])
                    for x in here
                    if not x.producer and x.rank == c
                }
                matched = min(sum(supply.values()), sum(demand.values()))
                for side in (supply, demand) if matched else ():
                    exact = {x: divmod(amount * matched, sum(side.values())) for x, amount in side.items()}
                    odd = matched - sum(whole for whole, _ in exact.values())
                    lucky = sorted(side, key=lambda x, exact=exact: (-exact[x][1], x.member))[:odd]
                    for x in side:
                        got[x] += exact[x][0] + (x in lucky)
                        left[x.member] -= exact[x][0] + (x in lucky)
    return got


@given(communities())
def test_agrees_with_the_rule_worked_one_quarter_hour_at_a_time(community):
    places, metered = community
    result = shared(places, metered)
    for q in range(QUARTERS):
        expected = one_quarter_hour(places, {member: wh[q] for member, wh in metered.items()})
        assert {place: wh[q] for place, wh in result.items()} == expected


@given(communities())
def test_no_wh_is_made_or_lost_and_no_limit_is_passed(community):
    places, metered = community
    result = shared(places, metered)
    for q in range(QUARTERS):
        balance, used = Counter(), Counter()
        for place, wh in result.items():
            balance[place.group] += wh[q] if place.producer else -wh[q]
            used[place.member] += wh[q]
            assert 0 <= wh[q] <= (2**63 if place.limit_wh is None else place.limit_wh)
        assert not any(balance.values())
        assert all(used[member] <= wh[q] for member, wh in metered.items())


@given(communities())
def test_no_group_is_left_with_both_supply_and_demand(community):
    places, metered = community
    result = shared(places, metered)
    for q in range(QUARTERS):
        left = {m: wh[q] - sum(result[x][q] for x in places if x.member == m) for m, wh in metered.items()}
        unmet = [x for x in places if left[x.member] and result[x][q] != x.limit_wh]
        assert not {x.group for x in unmet if x.producer} & {x.group for x in unmet if not x.producer}


@given(communities(), st.randoms(use_true_random=False))
def test_the_order_of_the_input_changes_nothing(community, random):
    places, metered = community
    shuffled = random.sample(places, len(places))
    assert shared(shuffled, dict(reversed(metered.items()))) == shared(places, metered)


def test_a_tie_goes_to_the_lowest_contract_number():
    places = [Place("V1", 1, 1, True), Place("V10", 1, 1, False), Place("V9", 1, 1, False)]
    assert list(shared(places, {"V1": [3], "V10": [5], "V9": [5]}).values()) == [[3], [1], [2]]


def test_the_consumers_ranking_wins():
    places = [
        Place("P", 1, 1, True),
        Place("P", 2, 2, True),
        Place("C", 2, 1, False),
        Place("C", 1, 2, False),
    ]
    assert list(shared(places, {"P": [100], "C": [60]}).values()) == [[0], [60], [60], [0]]


def test_a_negative_value_shares_nothing():
    places = [Place("P", 1, 1, True), Place("A", 1, 1, False), Place("B", 1, 1, False)]
    assert list(shared(places, {"P": [9, -9], "A": [-4, 4], "B": [5, 5]}).values()) == [
        [5, 0],
        [0, 0],
        [5, 0],
    ]


def test_one_rank_for_two_groups_is_an_error():
    with pytest.raises(ValueError, match="one rank"):
        shared([Place("P", 1, 1, True), Place("P", 2, 1, True)], {"P": [1]})
