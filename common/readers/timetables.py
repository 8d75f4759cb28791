"""Tables with a row for each interval: finding their columns, and reading when each row is."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise

from common.intervals import HOUR, QUARTER_HOUR
from common.messages import message
from common.periods import DAY, VIENNA
from common.tables import (
    BadFileError,
    Cell,
    CellError,
    Clues,
    Column,
    Day,
    Records,
    TimeOfDay,
    Timestamp,
    Verbatim,
    fold,
)
from common.tables.cells import trimmed

_MIDNIGHT = time()
_RANGE = re.compile(r"\s+(?:-|–|bis)\s+")


class Header:
    """A row of headings. Patterns are regular expressions for whole headings in folded form."""

    def __init__(self, row: int, headings: Sequence[str]) -> None:
        self.row = row
        self.headings = headings
        self._folded = [fold(heading[:300]) for heading in headings]

    def find(self, pattern: str) -> list[int]:
        return [place for place, name in enumerate(self._folded) if name and re.fullmatch(pattern, name)]

    def before(self, place: int, pattern: str) -> int | None:
        """The match that belongs to the column at `place`; in doubt the nearest on its left."""
        found = self._paired(place, pattern)
        return max((other for other in found if other < place), default=min(found, default=None))

    def after(self, place: int, pattern: str) -> int | None:
        found = self._paired(place, pattern)
        return min((other for other in found if other > place), default=max(found, default=None))

    def _paired(self, place: int, pattern: str) -> list[int]:
        """Where tables with the same headings stand side by side, the second goes with the second."""
        found = self.find(pattern)
        namesakes = [other for other, name in enumerate(self._folded) if name == self._folded[place]]
        return [found[namesakes.index(place)]] if len(found) == len(namesakes) else found


class _RangeStart(Timestamp):
    def parse(self, cell: Cell, clues: Clues) -> date:
        return super().parse(_RANGE.split(cell)[0] if isinstance(cell, str) else cell, clues)


@dataclass(frozen=True)
class Times:
    """When each row is. A plain date stands for that whole day, None for a row without a stamp."""

    stamps: list[date | None]
    minutes_by_day: dict[date, int]


@dataclass(frozen=True)
class Clock:
    """The headings under which a dialect keeps its times.

    `stamp` is a date and time, or with `time_of_day` the date alone, or with `ranges` “from - to”.
    It marks the start of an interval unless `at_end`. The `to` columns are unreliable when the clocks
    change, so only a day's first row is asked how long it is.
    """

    stamp: str
    time_of_day: str = ""
    to: str = ""
    to_time_of_day: str = ""
    at_end: bool = False
    ranges: bool = False

    def fits(self, header: Header) -> bool:
        return all(header.find(pattern) for pattern in (self.stamp, self.time_of_day) if pattern)

    def columns(self, header: Header, *, near: int) -> dict[int, Column]:
        stamp = Day() if self.time_of_day else _RangeStart() if self.ranges else Timestamp()
        wanted = [
            (self.stamp, Column("stamp", stamp, blank=True)),
            (self.time_of_day, Column("time", TimeOfDay(), blank=True)),
            (self.to, Column("to", Verbatim(), blank=True)),
            (self.to_time_of_day, Column("to_time", Verbatim(), blank=True)),
        ]
        return {
            place: column for pattern, column in wanted if (place := header.before(near, pattern)) is not None
        }

    def read(self, records: Records) -> Times:
        """Also notes a fault for each row that has a "value" but no time, or that spans several days."""
        stamps: list[date | None] = list(records.columns["stamp"])
        if self.time_of_day:
            times = records.columns["time"]
            combined = zip(stamps, times, strict=True)
            if any(times):
                stamps = [day and clock and datetime.combine(day, clock) for day, clock in combined]
        if not all(stamps):
            for row, stamp, value in zip(records.rows, stamps, records.columns["value"], strict=True):
                if stamp is None and value is not None:
                    records.add_fault(row, "stamp", message("The value has no date and time."))

        midnights = {
            index: stamp
            for index, stamp in enumerate(stamps)
            if stamp and not getattr(stamp, "minute", 0) and _is_midnight(stamp)
        }
        only_midnights = len(midnights) == sum(map(bool, stamps))
        found = Times(stamps, {})
        daily = only_midnights and _are_days(midnights.values())
        for index, stamp in midnights.items():
            self._settle_midnight(records, found, index, stamp, daily=daily)
        return found

    def _settle_midnight(
        self, records: Records, found: Times, index: int, stamp: date, *, daily: bool
    ) -> None:
        """A row at midnight is the day's first interval, or the whole day."""
        # A spreadsheet hands out midnight as a plain date.
        start = stamp if isinstance(stamp, datetime) else datetime.combine(stamp, _MIDNIGHT)
        day = _wall_clock(start).date()
        length = _length(records, index, day)
        found.stamps[index] = start
        if length in (QUARTER_HOUR, HOUR):
            found.minutes_by_day[day] = length
        elif length is None or length == 0:
            if daily:
                found.stamps[index] = day - DAY if self.at_end and isinstance(stamp, datetime) else day
        elif 23 * HOUR <= length <= 25 * HOUR:
            found.stamps[index] = day
        elif length > 0:
            cause = message("The value is not for a quarter hour, an hour or a day.")
            records.add_fault(records.rows[index], "to", cause)


def _wall_clock(stamp: datetime) -> datetime:
    return stamp.astimezone(VIENNA).replace(tzinfo=None) if stamp.tzinfo else stamp


def _is_midnight(stamp: date) -> bool:
    return not isinstance(stamp, datetime) or _wall_clock(stamp).time() == _MIDNIGHT


def _are_days(midnights: Iterable[date]) -> bool:
    """Whether rows that all stand at midnight are daily values. Weeks and months are refused."""
    stamps = list(midnights)
    days = sorted({stamp.toordinal() for stamp in stamps})
    steps = {later - earlier for earlier, later in pairwise(days)}
    if steps and (steps == {7} or min(steps) >= 28):
        raise BadFileError.because(
            message("The file holds weekly or monthly values. Please export days or quarter hours.")
        )
    return len(days) > 1 or not any(isinstance(stamp, datetime) for stamp in stamps)


def _length(records: Records, index: int, day: date) -> int | None:
    """The minutes from midnight to the row's stated end, if it has a readable one."""
    to, to_time = (records.columns[n][index] if n in records.columns else None for n in ("to", "to_time"))
    if to is None and to_time is None:
        return None
    to, to_time = (trimmed(cell) if isinstance(cell, str) else cell for cell in (to, to_time))
    clues = Clues(file=records.file_clues)
    try:
        end = day if to is None else Timestamp().parse(to, clues)
        if to_time is not None or not isinstance(end, datetime):
            end = datetime.combine(end, _MIDNIGHT if to_time is None else TimeOfDay().parse(to_time, clues))
    except CellError:
        return None
    # Some end a second early, at 00:14:59.
    minutes = (_wall_clock(end) + timedelta(seconds=1) - datetime.combine(day, _MIDNIGHT)) // timedelta(
        minutes=1
    )
    return minutes or (24 * HOUR if to is None else 0)
