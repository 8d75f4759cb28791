"""Notes which groups' days a change touches, in the transaction of that change."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Literal

from common.framework.bulk import chunks, insert_rows
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.metering.models import MeteringPoint
from contracts.sharing.models import Backlog, Membership

IDS_PER_QUERY = 10_000

Touched = Iterable[tuple[int, Period]]  # an id, and days


def note_groups(touched: Touched) -> None:
    periods = defaultdict(set)
    for group_id, period in touched:
        periods[group_id].add(period)
    rows = [(pk, run.start, run.last) for pk, days in periods.items() for run in joined(days)]
    if rows:
        insert_rows(Backlog, ["group", "first_day", "last_day"], rows)


def note_contracts(touched: Touched) -> None:
    """All groups of each contract, since a change in one alters what is left for the others."""
    _note_members("contract", touched)


def note_metering_points(touched: Touched) -> None:
    _note_members("contract__metering_point", touched)


def lock_members(contract_ids: Collection[int]) -> None:
    """Before memberships change. An import of meter values takes the same lock, so it cannot miss one."""
    contracts = Contract.objects.filter(pk__in=contract_ids)
    points = MeteringPoint.objects.filter(pk__in=contracts.values("metering_point")).order_by("pk")
    list(points.select_for_update(no_key=True).values_list("pk"))


def joined(periods: Iterable[Period]) -> list[Period]:
    """The same days in the fewest periods, oldest first."""
    runs: list[Period] = []
    for period in sorted(periods):
        if runs and period.start <= runs[-1].stop:
            runs[-1] = Period(runs[-1].start, max(runs[-1].stop, period.stop))
        else:
            runs.append(period)
    return runs


def _note_members(key: Literal["contract", "contract__metering_point"], touched: Touched) -> None:
    periods = defaultdict(list)
    for pk, period in touched:
        periods[pk].append(period)
    for ids in chunks(periods, IDS_PER_QUERY):
        memberships = Membership.objects.filter(**{f"{key}__in": ids})
        note_groups(
            (group_id, days)
            for pk, group_id, first, last in memberships.values_list(key, "group", "first_day", "last_day")
            for period in periods[pk]
            if (days := period & Period.inclusive(first, last))
        )
