"""What many contracts shared, as the engine's plain facts. Stale results never get out."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import F

from common.periods import Period
from contracts.sharing.models import AllocatedDay, Group, Membership, Share
from contracts.sharing.roster import load_seats
from engine.facts import GroupShare, Sharing


@dataclass
class Shared:
    """One contract's kWh by group and day, and the days that wait."""

    kwh: dict[Group, dict[date, Decimal]] = field(default_factory=dict)
    waiting: list[date] = field(default_factory=list)

    @property
    def facts(self) -> Sharing:
        return Sharing([GroupShare(g.name, g.price_ct, kwh) for g, kwh in self.kwh.items()], self.waiting)


def load_shared(windows: Mapping[int, Period]) -> dict[int, Shared]:
    """By contract id, each for its own days. One query if none is a member, else seven."""
    found = {contract_id: Shared() for contract_id in windows}
    if not windows:
        return found
    span = Period(min(w.start for w in windows.values()), max(w.stop for w in windows.values()))
    seats = load_seats(Membership.objects.filter(contract__in=windows), span)
    if not seats:
        return found
    groups = Group.objects.in_bulk({seat.group_id for seat in seats})
    settled = settled_days(groups, span)
    waiting: dict[int, set[date]] = defaultdict(set)
    for seat in seats:
        waiting[seat.contract_id] |= (
            set(seat.period & windows[seat.contract_id] or ()) - settled[seat.group_id]
        )
    for contract_id, days in waiting.items():
        found[contract_id].waiting = sorted(days)

    counted = defaultdict(list)
    for seat in sorted(seats, key=lambda seat: (seat.period.start, seat.rank)):
        if period := seat.period & windows[seat.contract_id]:
            counted[seat.contract_id, seat.group_id].append(period)
            found[seat.contract_id].kwh.setdefault(groups[seat.group_id], {})
    shares = Share.objects.filter(contract__in=waiting, day__range=(span.start, span.last))
    for contract_id, group_id, day, wh in shares.values_list("contract", "group", "day", "wh"):
        if day not in waiting[contract_id] and any(day in days for days in counted[contract_id, group_id]):
            found[contract_id].kwh[groups[group_id]][day] = Decimal(wh).scaleb(-3)
    return found


def settled_days(group_ids: Collection[int], within: Period) -> dict[int, set[date]]:
    """By group: the days that are allocated, with nothing changed since in any group linked with it."""
    allocated = AllocatedDay.objects.filter(day__range=(within.start, within.last))
    # Read first: backlog that is gone by now has left its results for the queries that follow.
    touched = allocated.filter(
        group__backlog__first_day__lte=F("day"), group__backlog__last_day__gte=F("day")
    )
    stale = set(touched.values_list("circle", "day").distinct())
    days = defaultdict(set)
    for group_id, circle, day in allocated.filter(group__in=group_ids).values_list("group", "circle", "day"):
        if (circle, day) not in stale:
            days[group_id].add(day)
    return days
