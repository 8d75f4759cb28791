"""What a member shared in each quarter hour. Only a day's sum is stored, so this allocates the day again."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from common.periods import Period
from contracts.agreements.models import Contract
from contracts.sharing.allocating import load_wh, matched_wh
from contracts.sharing.facts import load_shared
from contracts.sharing.models import AllocatedDay, Group, Membership
from contracts.sharing.roster import Seat, line_ups, load_seats


def shared_quarter_hours(contract: Contract, period: Period) -> Iterator[tuple[date, Group, list[Decimal]]]:
    """The kWh by day and group, without the days that wait. It takes a query for each day."""
    shared = load_shared({contract.pk: period})[contract.pk]
    groups, waiting = {group.pk: group for group in shared.kwh}, set(shared.waiting)
    for days, circle in _circles_of(contract, list(groups), period):
        for day in (day for day in days if day not in waiting):
            metered = load_wh({seat.point_id for seat in circle}, day)
            if any(seat.point_id not in metered for seat in circle):  # replaced this very moment
                continue
            for seat, wh in zip(circle, matched_wh(circle, metered), strict=True):
                if seat.contract_id == contract.pk:
                    yield day, groups[seat.group_id], [Decimal(each).scaleb(-3) for each in wh.tolist()]


def _circles_of(
    contract: Contract, group_ids: Sequence[int], period: Period
) -> Iterator[tuple[Period, Sequence[Seat]]]:
    allocated = AllocatedDay.objects.filter(day__range=(period.start, period.last))
    linked = allocated.filter(circle__in=allocated.filter(group__in=group_ids).values("circle"))
    seats = load_seats(Membership.objects.filter(group__in=linked.values("group")), period)
    for days, circles in line_ups(seats, period):
        for circle in circles.values():
            if any(seat.contract_id == contract.pk for seat in circle):
                yield days, circle
