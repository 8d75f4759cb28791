"""Works off the backlog: allocates the days whose values are in, and stores what has changed.

NumPy is imported on first use, since most processes never allocate.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TYPE_CHECKING

from django.db import transaction
from django.db.models import Min, Q

from common.framework.bulk import chunks, insert_rows
from common.framework.locks import lock_until_commit
from common.framework.signals import Change, facts_changed
from common.intervals import QUARTER_HOUR, Quality, slots_in_day
from common.messages import message
from common.periods import Period
from contracts.metering.models import IntervalDay
from contracts.sharing.backlog import IDS_PER_QUERY
from contracts.sharing.models import AllocatedDay, Backlog, Membership, Share
from contracts.sharing.roster import Seat, line_ups, load_seats, runs_of

if TYPE_CHECKING:
    from engine.allocation import Wh

PER_TRANSACTION = timedelta(days=31)
SEATS_AT_ONCE = 3_000  # keeps the arrays in the processor's cache; a larger circle is still taken whole

# Every quarter hour, and no L3. A day with gaps can be `complete` by its own value, but has no `midday_kwh`.
USABLE = Q(minutes=QUARTER_HOUR, midday_kwh__isnull=False, quality__lt=Quality.L3)

Circles = Mapping[int, Sequence[Seat]]


@dataclass
class Allocated:
    """How many days of groups were allocated, and the days on which a contract's result changed."""

    group_days: int = 0
    changed: dict[int, list[date]] = field(default_factory=lambda: defaultdict(list))


def allocate_pending(*, until: date) -> Allocated:
    """Allocates the days before `until` that are new or stale, where all values are in.

    One query if there is nothing to do. A second caller waits for the first, and finds the work done.
    """
    done = Allocated()
    while Backlog.objects.filter(first_day__lt=until).exists():
        step = _work_off_oldest(until)
        done.group_days += step.group_days
        for contract_id, days in step.changed.items():
            done.changed[contract_id] += days
    return done


@transaction.atomic
def _work_off_oldest(until: date) -> Allocated:
    lock_until_commit("sharing.allocation")
    done = Allocated()
    start = Backlog.objects.aggregate(day=Min("first_day"))["day"]
    if start is None or start >= until:
        return done
    window = Period(start, start + min(PER_TRANSACTION, until - start))
    # Read before the facts: whatever changes from here on leaves backlog of its own.
    backlog = list(Backlog.objects.filter(first_day__lt=window.stop))
    touched = defaultdict(set)
    for entry in backlog:
        for day in Period.inclusive(entry.first_day, min(entry.last_day, window.last)):
            touched[day].add(entry.group_id)
    for period, circles in line_ups(load_seats(Membership.objects.all(), window), window):
        circle_of = {seat.group_id: circle for circle, seats in circles.items() for seat in seats}
        for day in filter(touched.__contains__, period):
            stale = {circle_of[pk] for pk in touched[day] if pk in circle_of}
            _allocate_day(day, {circle: circles[circle] for circle in sorted(stale)}, touched[day], done)
    _strike_off(backlog, before=window.stop)
    _announce(done.changed)
    return done


def _allocate_day(day: date, circles: Circles, touched: set[int], done: Allocated) -> None:
    seats = [seat for circle in circles.values() for seat in circle]
    metered = load_wh({seat.point_id for seat in seats}, day)
    ready = {pk: circle for pk, circle in circles.items() if all(s.point_id in metered for s in circle)}
    shares: dict[tuple[int, int], int] = {}
    for batch in _batches(ready.values()):
        totals = matched_wh(batch, metered).sum(axis=1).tolist()
        shares |= {(s.contract_id, s.group_id): wh for s, wh in zip(batch, totals, strict=True) if wh}

    group_ids = touched | {seat.group_id for seat in seats}
    allocated = {seat.group_id: pk for pk, circle in ready.items() for seat in circle}
    for ids in chunks(group_ids, IDS_PER_QUERY):
        AllocatedDay.objects.filter(group__in=ids, day=day).delete()
    insert_rows(AllocatedDay, ["group", "day", "circle"], ((pk, day, c) for pk, c in allocated.items()))
    waiting = {(seat.contract_id, seat.group_id) for seat in seats if seat.group_id not in allocated}
    for contract_id in _store_shares(day, group_ids, shares, waiting):
        done.changed[contract_id].append(day)
    done.group_days += len(allocated)


def matched_wh(seats: Sequence[Seat], metered: Mapping[int, "Wh"]) -> "Wh":
    """A row for each seat of whole circles, and a column for each quarter hour. `metered` is by point."""
    from engine.allocation import Place, allocate

    places = [Place(s.number, s.group_id, s.rank, s.producer, s.limit_wh) for s in seats]
    return allocate(places, {s.number: metered[s.point_id] for s in seats})


def load_wh(point_ids: Collection[int], day: date) -> dict[int, "Wh"]:
    """A fraction of a Wh stays unshared. `common.intervals` has the packed format."""
    import numpy as np

    slots = slots_in_day(day, QUARTER_HOUR)
    return {
        point_id: np.frombuffer(packed, f"<i{len(packed) // slots}") // 1000
        for ids in chunks(point_ids, IDS_PER_QUERY)
        for point_id, packed in IntervalDay.objects.filter(
            USABLE, metering_point__in=ids, day=day
        ).values_list("metering_point", "packed")
    }


def _batches(circles: Iterable[Sequence[Seat]]) -> list[list[Seat]]:
    batches: list[list[Seat]] = []
    for circle in circles:
        if not batches or len(batches[-1]) >= SEATS_AT_ONCE:
            batches.append([])
        batches[-1] += circle
    return batches


def _store_shares(
    day: date, group_ids: set[int], shares: dict[tuple[int, int], int], waiting: set[tuple[int, int]]
) -> set[int]:
    """Writes only what differs, and returns those contracts. Who waits keeps the old result for now."""
    new, outdated = dict(shares), {}
    for ids in chunks(group_ids, IDS_PER_QUERY):
        stored = Share.objects.filter(group__in=ids, day=day)
        for pk, contract_id, group_id, wh in stored.values_list("pk", "contract", "group", "wh"):
            if new.get((contract_id, group_id)) == wh:
                del new[contract_id, group_id]
            elif (contract_id, group_id) not in waiting:
                outdated[pk] = contract_id
    for ids in chunks(outdated, IDS_PER_QUERY):
        Share.objects.filter(pk__in=ids).delete()
    insert_rows(Share, ["contract", "group", "day", "wh"], ((*key, day, wh) for key, wh in new.items()))
    return {*outdated.values(), *(contract_id for contract_id, _ in new)}


def _strike_off(backlog: Sequence[Backlog], *, before: date) -> None:
    """What reaches further goes on at the next day with values or results. Later values bring their own."""
    for entries in chunks(backlog, IDS_PER_QUERY):
        rows = Backlog.objects.filter(pk__in=[entry.pk for entry in entries])
        further = {entry.group_id for entry in entries if entry.last_day >= before}
        if further and (resume := _next_day_with_data(further, before)):
            rows.filter(last_day__lt=resume).delete()
            rows.update(first_day=resume)
        else:
            rows.delete()


def _next_day_with_data(group_ids: set[int], since: date) -> date | None:
    points = Membership.objects.filter(group__in=group_ids).values("contract__metering_point")
    sources = (
        IntervalDay.objects.filter(metering_point__in=points),
        AllocatedDay.objects.filter(group__in=group_ids),
        Share.objects.filter(group__in=group_ids),
    )
    days = (rows.filter(day__gte=since).aggregate(first=Min("day"))["first"] for rows in sources)
    return min(filter(None, days), default=None)


def _announce(changed: Mapping[int, Iterable[date]]) -> None:
    contract_ids = defaultdict(list)
    for contract_id, days in changed.items():
        for period in runs_of(days):
            contract_ids[period].append(contract_id)
    cause = message("The energy shared in a group has changed")
    if changes := [Change(period=days, cause=cause, contract_ids=ids) for days, ids in contract_ids.items()]:
        facts_changed.send(Share, changes=changes)
