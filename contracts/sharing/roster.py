"""Who takes part in which group on which days, and which groups belong together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from common.framework.bulk import chunks
from common.periods import Period
from contracts.agreements.terms import Terms, load_terms
from contracts.sharing.backlog import IDS_PER_QUERY, joined
from contracts.sharing.models import MembershipQuerySet
from contracts.tariffs.models import Direction, Tariff


class Seat(NamedTuple):
    """A membership on days on which it counts."""

    period: Period
    group_id: int
    rank: int
    limit_wh: int | None
    contract_id: int
    number: str
    point_id: int
    producer: bool


def load_seats(memberships: MembershipQuerySet, within: Period) -> list[Seat]:
    """A member counts only while its contract runs on a tariff that allows sharing."""
    rows = list(
        memberships.overlapping(within)
        .filter(contract__void=False)
        .values_list(
            *("contract", "group", "rank", "limit_kwh", "first_day", "last_day"),
            *("contract__start", "contract__end", "contract__number"),
            *("contract__metering_point", "contract__metering_point__direction"),
        )
    )
    allowed = days_on_sharing_tariffs({row[0] for row in rows})
    seats = []
    for pk, group_id, rank, limit, first, last, start, end, number, point_id, direction in rows:
        running = Period.inclusive(first, last) & Period.inclusive(start, end)
        wanted = running and running & within
        limit_wh = None if limit is None else int(limit * 1000)
        seats += [
            Seat(days, group_id, rank, limit_wh, pk, number, point_id, direction == Direction.FEED_IN)
            for period in allowed[pk]
            if wanted and (days := period & wanted)
        ]
    return seats


def days_on_sharing_tariffs(contract_ids: set[int]) -> dict[int, list[Period]]:
    if not contract_ids:
        return {}
    tariff_ids = set(Tariff.objects.filter(sharing=True).values_list("pk", flat=True))
    return {
        pk: joined(period for period, terms in _dated(timeline) if terms.tariff_id in tariff_ids)
        for ids in chunks(contract_ids, IDS_PER_QUERY)
        for pk, timeline in load_terms(ids).items()
    }


def line_ups(seats: Sequence[Seat], within: Period) -> Iterator[tuple[Period, dict[int, list[Seat]]]]:
    """Runs of days on which no seat changes, each with its circles."""
    for period in within.cut(day for seat in seats for day in (seat.period.start, seat.period.stop)):
        yield period, circles([seat for seat in seats if period.start in seat.period])


def circles(seats: Sequence[Seat]) -> dict[int, list[Seat]]:
    """The seats of the groups that common members link, by the lowest id among those groups."""
    leader = {seat.group_id: seat.group_id for seat in seats}

    def lowest(group_id: int) -> int:
        while leader[group_id] != group_id:
            leader[group_id] = leader[leader[group_id]]
            group_id = leader[group_id]
        return group_id

    first_group: dict[int, int] = {}
    for seat in seats:
        one, other = lowest(seat.group_id), lowest(first_group.setdefault(seat.contract_id, seat.group_id))
        leader[max(one, other)] = min(one, other)
    found = defaultdict(list)
    for seat in seats:
        found[lowest(seat.group_id)].append(seat)
    return found


def runs_of(days: Iterable[date]) -> list[Period]:
    return joined(Period.inclusive(day, day) for day in days)


def _dated(timeline: Sequence[Terms]) -> Iterator[tuple[Period, Terms]]:
    stops = [*(terms.valid_from for terms in timeline[1:]), date.max]
    return ((Period(terms.valid_from, stop), terms) for terms, stop in zip(timeline, stops, strict=False))
