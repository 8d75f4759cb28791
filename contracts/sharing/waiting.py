"""For staff: which days are not allocated, and whose values they wait for."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import Count

from common.framework.bulk import chunks
from common.intervals import QUARTER_HOUR, Quality
from common.messages import Message, message
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.metering.models import IntervalDay
from contracts.sharing.allocating import USABLE
from contracts.sharing.backlog import IDS_PER_QUERY, joined
from contracts.sharing.models import AllocatedDay, Backlog, Group, Membership
from contracts.sharing.roster import Seat, circles, load_seats, runs_of


@dataclass(frozen=True)
class Wait:
    """One member's values hold up `groups`, which are its own and those linked with them."""

    contract: Contract
    cause: Message
    periods: list[Period]
    groups: list[Group]


def waits(*, until: date, group: Group | None = None) -> list[Wait]:
    """For the days before `until`, oldest first."""
    seats = load_seats(Membership.objects.all(), Period(date.min, until))
    by_group = defaultdict(list)
    for seat in seats:
        by_group[seat.group_id].append(seat)
    days: dict[tuple[int, str], set[date]] = defaultdict(set)
    held: dict[tuple[int, str], set[int]] = defaultdict(set)
    causes = {}
    open_seats = {
        day: [seat for pk in group_ids for seat in by_group[pk] if day in seat.period]
        for day, group_ids in _open_days(by_group, until).items()
    }
    lacking = _lacking({day: {seat.point_id for seat in present} for day, present in open_seats.items()})
    for day, present in open_seats.items():
        for circle in circles(present).values():
            linked = {seat.group_id for seat in circle}
            for seat in circle if group is None or group.pk in linked else ():
                if cause := lacking.get((seat.point_id, day)):
                    key = seat.contract_id, cause.template
                    days[key].add(day)
                    held[key] |= linked
                    causes[key] = cause
    contracts = Contract.objects.select_related("customer").in_bulk({pk for pk, _ in days})
    groups = Group.objects.in_bulk({pk for ids in held.values() for pk in ids})
    found = [
        Wait(contracts[key[0]], cause, runs_of(days[key]), [groups[pk] for pk in sorted(held[key])])
        for key, cause in causes.items()
    ]
    return sorted(found, key=lambda wait: (wait.periods[0], wait.contract.number))


def has_backlog(*, until: date) -> bool:
    """Whether something has changed that the next allocation will take up."""
    return Backlog.objects.filter(first_day__lt=until).exists()


def _open_days(seats: Mapping[int, Sequence[Seat]], until: date) -> dict[date, set[int]]:
    """The groups that have members but no result, by day. Counting first spares reading years of days."""
    allocated = AllocatedDay.objects.filter(day__lt=until)
    counts = dict(allocated.values_list("group").annotate(Count("day")))
    active = {pk: joined(seat.period for seat in its_seats) for pk, its_seats in seats.items()}
    behind = [pk for pk, periods in active.items() if counts.get(pk) != sum(p.days for p in periods)]
    found = defaultdict(set)
    for ids in chunks(behind, 500):
        done = set(allocated.filter(group__in=ids).values_list("group", "day"))
        for pk in ids:
            for day in (day for period in active[pk] for day in period if (pk, day) not in done):
                found[day].add(pk)
    return found


def _lacking(wanted: Mapping[date, Collection[int]]) -> dict[tuple[int, date], Message]:
    """What is wrong with the values of these metering points, by point and day."""
    nothing = message("no values")
    causes = {(pk, day): nothing for day, point_ids in wanted.items() for pk in point_ids}
    for period in runs_of(wanted):
        for ids in chunks({pk for day in period for pk in wanted[day]}, IDS_PER_QUERY):
            rows = IntervalDay.objects.filter(metering_point__in=ids, day__range=(period.start, period.last))
            for key in rows.filter(USABLE).values_list("metering_point", "day"):
                causes.pop(key, None)
            unusable = rows.exclude(USABLE).values_list("metering_point", "day", "minutes", "quality")
            causes |= {(pk, day): _cause(minutes, quality) for pk, day, minutes, quality in unusable}
    return causes


def _cause(minutes: int, quality: int) -> Message:
    if minutes != QUARTER_HOUR:
        return message("no quarter-hour values")
    if quality == Quality.L3:
        return message("unreliable substitute values (L3)")
    return message("quarter hours are missing")
