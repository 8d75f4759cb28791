"""Changes a contract's ranked list of groups from a day on, and leaves the days before as they are."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.periods import DAY, FOREVER, Period
from contracts.agreements.models import Contract
from contracts.sharing.backlog import joined
from contracts.sharing.models import Membership


class Setting(NamedTuple):
    group_id: int
    limit_kwh: Decimal | None


def rewrite(contract: Contract, *, since: date, change: Callable[[list[Setting]], list[Setting]]) -> None:
    """`change` gets the list, first rank first, of each run of days, also of those that are planned ahead."""
    rows = list(Membership.objects.filter(contract=contract).since(since).order_by("rank"))
    wanted: dict[tuple[int, Setting], list[Period]] = {}
    for period in Period(since, FOREVER).cut(day for r in rows for day in (r.period.start, r.period.stop)):
        settings = [Setting(row.group_id, row.limit_kwh) for row in rows if period.start in row.period]
        for rank, setting in enumerate(change(settings), start=1):
            wanted[rank, setting] = joined([*wanted.get((rank, setting), []), period])
    # Rows are cut back first, so that none clashes with a new one.
    for row in rows:
        _keep_or_cut(row, wanted.get((row.rank, Setting(row.group_id, row.limit_kwh)), []), since)
    for (rank, setting), periods in wanted.items():
        _add(contract, rank, setting, periods)


def _keep_or_cut(row: Membership, still_wanted: list[Period], since: date) -> None:
    ahead = Period(max(row.first_day, since), row.period.stop)
    if ahead in still_wanted:
        still_wanted.remove(ahead)
    elif row.first_day < since:
        row.last_day = since - DAY
        row.save()
    else:
        row.delete()


def _add(contract: Contract, rank: int, setting: Setting, periods: Sequence[Period]) -> None:
    same = Membership.objects.filter(contract=contract, rank=rank, **setting._asdict())
    for period in periods:
        # A change that is taken back before midnight leaves one row, as if nothing had happened.
        row = same.filter(last_day=period.start - DAY).first() or Membership(
            contract=contract, rank=rank, first_day=period.start, **setting._asdict()
        )
        row.last_day = None if period.stop == FOREVER else period.last
        row.save()
