"""Shares out what producers feed in among the consumers of their groups, in whole Wh.

Each quarter hour stands alone, so all of them are worked at once, and so are all groups: a member has
only one group at each rank, which keeps the groups of one pair of ranks apart.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Wh = NDArray[Any]  # int64, or Python's own integers where products would not fit

_INT64_MAX = 2**63 - 1


class Place(NamedTuple):
    """A member's settings in one group. `member` is the contract number; only a consumer's limit counts."""

    member: str
    group: int
    rank: int
    producer: bool
    limit_wh: int | None = None


class _Side(NamedTuple):
    """Places in the order of group, then contract number: their indices, members and groups."""

    places: NDArray[np.intp]
    members: NDArray[np.intp]
    groups: NDArray[np.int64]

    def within(self, other: "_Side") -> "_Side":
        return _Side._make(column[np.isin(self.groups, other.groups)] for column in self)


def allocate(places: Sequence[Place], metered: Mapping[str, Wh]) -> NDArray[np.int64]:
    """The Wh that each place gives or takes: a row for each place, a column for each quarter hour.

    `metered` has each member's Wh by quarter hour. A negative value counts as none.
    """
    if not places:
        return np.zeros((0, 0), np.int64)
    if len({(place.member, place.rank) for place in places}) < len(places):
        raise ValueError("A member gives one rank to two groups")
    members = sorted({place.member for place in places}, key=_by_number)
    wh = np.maximum(np.array([metered[member] for member in members], np.int64), 0)
    producers, consumers = _sides(places, {member: index for index, member in enumerate(members)})
    limits = np.array([_limit(place) for place in places], np.int64)[:, np.newaxis]

    # No product or sort key exceeds members × peak × max(members, peak).
    peaks = wh.max(axis=0).astype(object)
    fits = (len(members) * (peaks + 1) * np.maximum(peaks, len(members)) < _INT64_MAX).astype(bool)
    if fits.all():
        return _match(wh, limits, producers, consumers)
    shared = np.zeros((len(places), len(peaks)), np.int64)
    for quarters, kind in ((fits, np.int64), (~fits, object)):
        shared[:, quarters] = _match(wh[:, quarters].astype(kind), limits.astype(kind), producers, consumers)
    return shared


def _match(left: Wh, limits: Wh, producers: Sequence[_Side], consumers: Sequence[_Side]) -> Wh:
    shared = np.zeros((len(limits), left.shape[1]), left.dtype)
    for all_takers, all_givers in product(consumers, producers):
        givers, takers = all_givers.within(all_takers), all_takers.within(all_givers)
        if not len(givers.places):
            continue
        supply = left[givers.members]
        demand = np.minimum(left[takers.members], limits[takers.places] - shared[takers.places])
        supplied, demanded = _by_group(supply, givers), _by_group(demand, takers)
        matched = np.minimum(supplied, demanded)
        if not matched.any():
            continue
        for side, amounts, totals in ((givers, supply, supplied), (takers, demand, demanded)):
            parts = _apportion(matched, amounts, totals, side)
            left[side.members] -= parts
            shared[side.places] += parts
    return shared


def _apportion(matched: Wh, amounts: Wh, totals: Wh, side: _Side) -> Wh:
    """Each group's `matched` in proportion to `amounts`. The odd Wh go to the largest remainders."""
    _, starts, group = np.unique(side.groups, return_index=True, return_inverse=True)
    scaled, divisor = amounts * matched[group], np.maximum(totals, 1)[group]
    parts: Wh = scaled // divisor
    odd = matched - _by_group(parts, side)
    if odd.any():
        # One stable sort keeps each group in place, and its ties in the order of contract numbers.
        key = group[:, np.newaxis].astype(amounts.dtype) * totals.max(axis=0) - (scaled - parts * divisor)
        order = np.argsort(np.ascontiguousarray(key.T), axis=1, kind="stable")
        position = np.arange(len(group)) - starts[group]
        lucky, quarter = np.nonzero(position[:, np.newaxis] < odd[group])
        parts[order[quarter, lucky], quarter] += 1
    return parts


def _by_group(amounts: Wh, side: _Side) -> Wh:
    starts = np.flatnonzero(np.r_[True, side.groups[1:] != side.groups[:-1]])
    return np.add.reduceat(amounts, starts, axis=0)


def _sides(places: Sequence[Place], index_of: Mapping[str, int]) -> tuple[list[_Side], list[_Side]]:
    """The producers and the consumers, each rank by rank."""
    by_rank = defaultdict(list)
    for index, place in enumerate(places):
        by_rank[place.rank, place.producer].append((place.group, index_of[place.member], index))
    sides: dict[bool, list[_Side]] = {True: [], False: []}
    for (_, producer), rows in sorted(by_rank.items()):
        groups, members, indices = np.array(sorted(rows), np.int64).T
        sides[producer].append(_Side(indices, members, groups))
    return sides[True], sides[False]


def _limit(place: Place) -> int:
    return _INT64_MAX if place.limit_wh is None else min(place.limit_wh, _INT64_MAX)


def _by_number(contract: str) -> tuple[list[str | int], str]:
    """V9 comes before V10."""
    pieces = re.split(r"(\d+)", contract)
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], contract
