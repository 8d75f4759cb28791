"""A value over time: the one at the start, and the days on which another takes over."""

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

from common.periods import Period

T = TypeVar("T")


def value_on(day: date, first: T, changes: Mapping[date, T]) -> T:
    begun = [since for since in changes if since <= day]
    return changes[max(begun)] if begun else first


def spells(period: Period, first: T, changes: Mapping[date, T]) -> list[tuple[Period, T]]:
    """The longest parts of `period` that have one value each."""
    if not changes:
        return [(period, first)]
    found: list[tuple[Period, T]] = []
    for part in period.cut(changes):
        value = value_on(part.start, first, changes)
        start = found.pop()[0].start if found and found[-1][1] == value else part.start
        found.append((Period(start, part.stop), value))
    return found
