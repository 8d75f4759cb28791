"""Writes a metering point's dated values. `contracts.agreements.sites` has the rules and takes the locks."""

from collections.abc import Callable
from datetime import date
from typing import Any

from common.framework.abstract import MasterData
from contracts.metering.models import MeteringPoint, PointChange

Save = Callable[[MasterData], None]


def _save(row: MasterData) -> None:
    row.save()


def record_change(
    point: MeteringPoint, valid_from: date, *, save: Save = _save, **values: Any
) -> PointChange:
    """Sets `values` from that day on. None or "" takes one back, and the day's others stay."""
    change = next((change for change in point.all_changes if change.valid_from == valid_from), None)
    change = change or PointChange(metering_point=point, valid_from=valid_from)
    for name, value in values.items():
        setattr(change, name, value)
    if change.names:
        save(change)
    elif change.pk:
        change.delete()
    if "smart_meter" in values:
        _move_first_smart_day(point, valid_from, values["smart_meter"], save)
    return change


def _move_first_smart_day(point: MeteringPoint, day: date, is_smart: bool | None, save: Save) -> None:
    """Keeps `smart_since` the first day with a smart meter, in whatever order the changes come."""
    if is_smart and not point.smart_meter:
        point.smart_meter, point.smart_since = True, day
    elif is_smart and point.smart_since and day < point.smart_since:
        former, point.smart_since = point.smart_since, day
        record_change(point, former, save=save, smart_meter=True)
    elif not is_smart and point.smart_meter and point.smart_since == day:
        later = next((c for c in point.all_changes if c.valid_from > day and c.smart_meter), None)
        point.smart_meter, point.smart_since = bool(later), later.valid_from if later else None
    else:
        return
    save(point)
