"""Puts time stamps into the hours or quarter hours of Vienna days, whatever the clocks do.

Nothing here looks at values. Stamps are named by their index in the caller's list.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import pairwise
from operator import sub
from typing import TypeAlias

from common.intervals import HOUR, QUARTER_HOUR, slots_in_day
from common.periods import VIENNA, minutes_in_day

# The second of the day by the wall clock, the run of the repeated hour if an offset tells it, the index.
_Entry: TypeAlias = tuple[int, int | None, int]

_SECOND = timedelta(seconds=1)
_QUARTERS = 96
_REGULAR_STEPS = [timedelta(minutes=QUARTER_HOUR)] * (_QUARTERS - 1)
_HOUR = 3600
_TWO, _THREE = 2 * _HOUR, 3 * _HOUR


@dataclass
class DaySlots:
    day: date
    minutes: int
    slots: list[int | None]
    # Further stamps for a slot that is taken, each with that slot.
    repeats: list[tuple[int, int]] = field(default_factory=list)
    # Stamps between two slots, and stamps in the hour that spring leaves out.
    off_grid: list[int] = field(default_factory=list)
    skipped_hour: list[int] = field(default_factory=list)
    # The hour that autumn repeats is listed only once. It fills the first run's slots.
    single_autumn_hour: bool = False

    @property
    def two_o_clock(self) -> int:
        """The slot that begins two hours after midnight."""
        return 2 * HOUR // self.minutes


def arrange(
    stamps: Sequence[date],
    *,
    at_end: bool = False,
    minutes: int | None = None,
    minutes_by_day: Mapping[date, int] | None = None,
) -> Iterator[DaySlots]:
    """The days in order. Plain dates are passed over; stamps without an offset are Vienna's wall clock.

    Where no length is given, the stamps tell whether a day has hours or quarter hours.
    """
    by_day: dict[date, list[_Entry]] = defaultdict(list)
    regular: dict[date, range] = {}
    index = 0
    while index < len(stamps):
        if isinstance(stamp := stamps[index], datetime):
            day, entry = _locate(stamp, index, at_end)
            run = range(index, index + _QUARTERS)
            opens_day = entry[0] == at_end * QUARTER_HOUR * 60 and day not in regular
            if opens_day and minutes != HOUR and _is_regular(day, stamps[run.start : run.stop]):
                regular[day], index = run, run.stop
                continue
            by_day[day].append(entry)
        index += 1
    for day in regular.keys() & by_day.keys():
        entries = [
            ((slot + at_end) * QUARTER_HOUR * 60, None, at) for slot, at in enumerate(regular.pop(day))
        ]
        by_day[day] = sorted([*by_day[day], *entries], key=lambda entry: entry[2])

    on_the_hour = {day for day, entries in by_day.items() if not any(e[0] % _HOUR for e in entries)}
    all_on_the_hour = not regular and len(on_the_hour) == len(by_day)
    hourly_file = all_on_the_hour and any(len(entries) > 1 for entries in by_day.values())
    for day in sorted(by_day.keys() | regular.keys()):
        if day in regular:
            yield DaySlots(day, QUARTER_HOUR, list(regular[day]))
            continue
        hourly = day in on_the_hour and (hourly_file or len(by_day[day]) > 12)
        stated = (minutes_by_day or {}).get(day) if day in on_the_hour else None
        yield _place(day, by_day[day], minutes or stated or (HOUR if hourly else QUARTER_HOUR), at_end)


def _locate(stamp: datetime, index: int, at_end: bool) -> tuple[date, _Entry]:
    # An interval belongs to the day of its last second, so 00:00 ends the day before.
    local, run = stamp - _SECOND if at_end else stamp, None
    if local.tzinfo:
        local = local.astimezone(VIENNA)
        run = local.fold
    return local.date(), (local.hour * _HOUR + local.minute * 60 + local.second + at_end, run, index)


def _is_regular(day: date, stamps: Sequence[date]) -> bool:
    """Whether these are an ordinary day's 96 quarter hours in order. Most are, and need no placing."""
    try:
        return minutes_in_day(day) == 24 * HOUR and list(map(sub, stamps[1:], stamps)) == _REGULAR_STEPS
    except TypeError:  # with and without offset, or plain dates among them
        return False


def _place(day: date, entries: list[_Entry], minutes: int, at_end: bool) -> DaySlots:
    placed = DaySlots(day, minutes, [None] * slots_in_day(day, minutes))
    step = minutes * 60
    if at_end:
        entries = [(second - step, run, index) for second, run, index in entries]
    if minutes_in_day(day) < 24 * HOUR:
        entries = _spring(entries, placed, at_end)
    elif minutes_in_day(day) > 24 * HOUR:
        entries = _autumn(entries, placed, at_end)
    slots = placed.slots
    for second, _, index in entries:
        slot = second // step
        if second % step:
            placed.off_grid.append(index)
        elif slots[slot] is None:
            slots[slot] = index
        else:
            placed.repeats.append((slot, index))
    return placed


def _spring(entries: list[_Entry], placed: DaySlots, at_end: bool) -> list[_Entry]:
    """From seconds by the wall clock to seconds since midnight."""
    step = placed.minutes * 60
    # The last interval before the change ends at 02:00 or at 03:00, as the file pleases.
    ends_at_three = at_end and all(second != _TWO - step for second, _, _ in entries)
    elapsed = []
    for second, run, index in entries:
        if second < _TWO:
            elapsed.append((second, run, index))
        elif second >= _THREE or (ends_at_three and second == _THREE - step):
            elapsed.append((second - _HOUR, run, index))
        else:
            placed.skipped_hour.append(index)
    return elapsed


def _autumn(entries: list[_Entry], placed: DaySlots, at_end: bool) -> list[_Entry]:
    """The same. Without offsets, the order of the rows tells summer time's hour from winter time's."""
    step = placed.minutes * 60
    if 2 * sum(a[0] > b[0] for a, b in pairwise(entries)) > len(entries):
        entries = entries[::-1]  # newest first
    copies = max(sum(second == _THREE for second, _, _ in entries), 1)  # joined files may overlap
    if at_end:
        entries = _summer_end_at_two(entries, step, copies)

    listed = Counter(second for second, run, _ in entries if run is None and _TWO <= second < _THREE)
    seen: Counter[int] = Counter()
    elapsed, latest, gone_back = [], 0, False
    for second, run, index in entries:
        if run is None and second in listed:
            gone_back = gone_back or (second < latest and copies == 1)
            run = seen[second] % 2 if listed[second] > copies else int(gone_back)
            seen[second] += 1
            latest = second
        elapsed.append((second + _HOUR if second >= _THREE or run else second, run, index))
    placed.single_autumn_hour = (
        not gone_back
        and list(listed.values()) == [copies] * (_HOUR // step)
        and {_TWO - step, _THREE} <= {second for second, _, _ in entries}
    )
    return elapsed


def _summer_end_at_two(entries: list[_Entry], step: int, copies: int) -> list[_Entry]:
    """Summer time's last interval may end at 02:00, as did the one an hour before it."""
    places = [place for place, entry in enumerate(entries) if entry[:2] == (_TWO - step, None)]
    entries = list(entries)
    if len(places) > copies:
        for place in places[1::2]:
            entries[place] = (_THREE - step, None, entries[place][2])
    return entries
