"""From stamped values, whichever file they came from, to each metering point's days."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise

from common.intervals import HOUR, WHOLE_DAY, DayValues, Quality
from common.messages import Message, message
from common.periods import DAY, Period
from common.readers.meters.labels import Unit, quality_of
from common.readers.results import Direction, MeterFile, MeterSeries
from common.readers.timeline import DaySlots, arrange
from common.readers.wording import list_days
from common.tables import BadFileError, Fault, limits

LARGEST_VALUE = 10**9  # in the file's unit; implausible values are for billing to hold
_WATT_HOUR = 1000
_LISTED_POINTS = 5

_INCOMPLETE = message("Values are missing on: %(days)s.")
_ABSENT = message("There are no values at all for: %(days)s.")
_NEGATIVE = message("There are negative values on: %(days)s.")
_UNRELIABLE = message("Unreliable substitute values (L3), which are not billed, are on: %(days)s.")
_REPEATED = message("Values that are listed twice were counted once, on: %(days)s.")
_CONTRADICTED = message("The values do not add up to the day's own total on: %(days)s.")
_MERGED = message(
    "The hour that is repeated when the clocks go back is listed only once on %(days)s. "
    "Its values were taken as the sum of both hours and divided between them."
)
_SKIPPED = message(
    "There are values in the hour that is left out when the clocks go forward on %(days)s. "
    "They were added to the interval before it."
)


@dataclass
class Samples:
    """One series as parallel lists. A plain date stamps a whole day's value; None is a gap.

    Values are millionths of a kWh, or of a kW if `power`. `may_merge_autumn_hour` is for sources that
    are not known to list both runs of that hour, `lists_skipped_hour` for those that may list spring's.
    """

    metering_point: str | None
    direction: Direction | None
    rows: list[int] = field(default_factory=list)
    stamps: list[date] = field(default_factory=list)
    values: list[int | None] = field(default_factory=list)
    qualities: list[Quality] = field(default_factory=list)
    minutes: int | None = None
    minutes_by_day: dict[date, int] = field(default_factory=dict)
    at_end: bool = False
    power: bool = False
    may_merge_autumn_hour: bool = False
    lists_skipped_hour: bool = False
    stamp_column: str | None = None
    value_column: str | None = None


def millionths(values: Sequence[Decimal | None], unit: Unit) -> list[int | None]:
    # By identity: equal cells were parsed into one object, and hashing a Decimal is slow.
    distinct = dict(zip(map(id, values), values, strict=True))
    factor = unit.factor * 1_000_000
    converted = {
        key: None if value is None else int((value * factor).to_integral_value(ROUND_HALF_UP))
        for key, value in distinct.items()
    }
    return list(map(converted.__getitem__, map(id, values)))


class DayBuilder:
    """Collects a file's series, with the faults and warnings of all of them."""

    def __init__(self, *, faults: Iterable[Fault] = (), warnings: Iterable[Message] = ()) -> None:
        self.faults = list(faults)
        self.warnings = list(warnings)
        self._series: list[MeterSeries] = []
        self._point: str | None = None
        self._concerned: dict[str, set[str | None]] = defaultdict(set)
        self._left_out: set[str] = set()
        self._noted: dict[str, set[date]] = defaultdict(set)

    def qualities(self, words: Sequence[str | None]) -> list[Quality]:
        """No word means measured. An unknown one is taken as a substitute, with a warning."""
        known: dict[str | None, Quality] = {None: Quality.L1}
        for word in filter(None, dict.fromkeys(words)):
            known[word] = quality_of(word) or Quality.L2
            if not quality_of(word) and len(known) < 12:
                self.warnings.append(
                    message(
                        "The quality “%(word)s” is unknown. Its values count as reliable substitutes (L2).",
                        word=word[:60],
                    )
                )
        return [known[word] for word in words]

    def leave_out(self, code: str) -> None:
        """Notes a series that the supplier does not bill."""
        self._left_out.add(code[:40])

    def add(self, samples: Samples) -> None:
        self._point = samples.metering_point
        dated = [(index, day) for index, day in enumerate(samples.stamps) if type(day) is date]
        whole_days = self._whole_days(samples, dated)
        days = {}
        for slots in arrange(
            samples.stamps,
            at_end=samples.at_end,
            minutes=samples.minutes,
            minutes_by_day=samples.minutes_by_day,
        ):
            if finer := self._day(samples, slots, whole_days.get(slots.day)):
                days[slots.day] = finer
            elif slots.day not in whole_days:
                self._note(_ABSENT, slots.day)
        days = whole_days | days
        for day in {day for _, day in dated} - days.keys():
            self._note(_ABSENT, day)
        if days:
            ordered = [days[day] for day in sorted(days)]
            self._series.append(
                MeterSeries(samples.metering_point, samples.direction, ordered, samples.rows[0])
            )
            self._review(ordered)

    def add_one_way(self, candidates: Sequence[Samples], direction: Direction) -> bool:
        """Adds one metering point's series. Returns whether another direction had to be left out."""
        filled = [samples for samples in candidates if samples.values.count(None) < len(samples.values)]
        two_way = {samples.direction for samples in filled} >= set(Direction)
        if two_way:
            filled = [samples for samples in filled if samples.direction is direction]
            self.warnings.append(
                message("The file holds consumption and feed-in. Only the consumption was read.")
                if direction is Direction.CONSUMPTION
                else message("The file holds consumption and feed-in. Only the feed-in was read.")
            )
        for samples in filled:
            self.add(samples)
        return two_way

    def finish(self, source: str, *, two_way: bool = False) -> MeterFile:
        if self.faults:
            raise BadFileError(self.faults[: limits.FAULTS])
        codes = ", ".join(sorted(self._left_out)[:12])
        if codes and not self._series:
            raise BadFileError.because(
                message(
                    "The file holds no values that a supplier bills (P.01), only: %(codes)s.", codes=codes
                )
            )
        if codes:
            self.warnings.append(
                message("These series are not billed and were left out: %(codes)s.", codes=codes)
            )
        if not self._series:
            raise BadFileError.because(message("The file holds no meter values."))
        once = {str(warning): warning for warning in self.warnings}
        return MeterFile(source, self._series, [*once.values(), *map(self._warning, self._noted)], two_way)

    def _note(self, warning: Message, day: date) -> None:
        self._noted[warning.template].add(day)
        self._concerned[warning.template].add(self._point)

    def _warning(self, template: str) -> Message:
        warning = Message(template, {"days": list_days(self._noted[template])})
        points = sorted(filter(None, self._concerned[template]))
        if len(self._series) == 1 or not points:
            return warning
        listed = ", ".join(points[:_LISTED_POINTS]) + ", …" * (len(points) > _LISTED_POINTS)
        return message("%(warning)s This concerns: %(points)s.", warning=warning, points=listed)

    def _whole_days(self, samples: Samples, dated: list[tuple[int, date]]) -> dict[date, DayValues]:
        chosen: dict[date, int] = {}
        for index, day in dated:
            if samples.values[index] is not None:
                chosen[day] = self._one_of(samples, day, chosen[day], index) if day in chosen else index
        if chosen and samples.power:
            cause = message("A day's power in kW does not tell its energy. Please export kWh.")
            self.faults.append(Fault(samples.rows[min(chosen.values())], samples.value_column, cause))
        return {
            day: DayValues(day, WHOLE_DAY, [samples.values[index]], _packed([samples.qualities[index]]))
            for day, index in chosen.items()
        }

    def _one_of(self, samples: Samples, day: date, first: int, second: int) -> int:
        """Of two rows for the same time, the one that counts."""
        if samples.values[first] is None or samples.values[second] is None:
            return second if samples.values[first] is None else first
        if samples.values[first] == samples.values[second]:
            self._note(_REPEATED, day)
        else:
            cause = message("Row %(row)s has another value for the same time.", row=samples.rows[first])
            self.faults.append(Fault(samples.rows[second], samples.value_column, cause))
        return min(first, second, key=samples.qualities.__getitem__)

    def _day(self, samples: Samples, placed: DaySlots, whole_day: DayValues | None) -> DayValues | None:
        slots = placed.slots
        for slot, index in placed.repeats:
            slots[slot] = self._one_of(samples, placed.day, slots[slot] or 0, index)
        for index in placed.off_grid:
            cause = message("The time is not on a quarter hour.")
            self.faults.append(Fault(samples.rows[index], samples.stamp_column, cause))
        values = [None if index is None else samples.values[index] for index in slots]
        measured = Quality.L1
        qualities = [
            measured if index is None or value is None else samples.qualities[index]
            for index, value in zip(slots, values, strict=True)
        ]
        self._keep_skipped_hour(samples, placed, values)
        if values.count(None) == len(values):
            return None
        if samples.power:
            values = [value and round(value * placed.minutes / Decimal(HOUR)) for value in values]
        if placed.single_autumn_hour and samples.may_merge_autumn_hour and not samples.power:
            _divide_autumn_hour(placed, values, qualities)
            self._note(_MERGED, placed.day)
        stated_total = whole_day.values[0] if whole_day else None
        return DayValues(placed.day, placed.minutes, values, _packed(qualities), stated_total)

    def _keep_skipped_hour(self, samples: Samples, placed: DaySlots, values: list[int | None]) -> None:
        before = placed.two_o_clock - 1
        for index in placed.skipped_hour:
            if not (value := samples.values[index]):
                continue
            if samples.lists_skipped_hour and (earlier := values[before]) is not None:
                values[before] = earlier + value
                self._note(_SKIPPED, placed.day)
            else:
                cause = message("This time does not exist: the clocks go from 02:00 to 03:00.")
                self.faults.append(Fault(samples.rows[index], samples.stamp_column, cause))

    def _review(self, days: Sequence[DayValues]) -> None:
        for earlier, later in pairwise(day.day for day in days):
            if later - earlier > DAY:
                self._note(_ABSENT, earlier + DAY)
                self._noted[_ABSENT.template].update(Period(earlier + DAY, later))
        for day in days:
            present = list(filter(None, day.values))
            if not day.complete:
                self._note(_INCOMPLETE, day.day)
            elif day.stated_total is not None and _differ(sum(present), day.stated_total):
                self._note(_CONTRADICTED, day.day)
            if present and min(present) < 0:
                self._note(_NEGATIVE, day.day)
            if Quality.L3 in day.qualities:
                self._note(_UNRELIABLE, day.day)


def _differ(added: int, stated: int) -> bool:
    """By more than the rounding of a day's quarter hours explains."""
    return abs(added - stated) > 100 * _WATT_HOUR


def _packed(qualities: Sequence[Quality]) -> bytes:
    return b"" if qualities.count(Quality.L1) == len(qualities) else bytes(qualities)


def _divide_autumn_hour(placed: DaySlots, values: list[int | None], qualities: list[Quality]) -> None:
    """Halves in whole Wh, so that sharing, which allocates whole Wh, loses none."""
    per_hour = HOUR // placed.minutes
    for slot in range(placed.two_o_clock, placed.two_o_clock + per_hour):
        if (both := values[slot]) is not None:
            half = both // (2 * _WATT_HOUR) * _WATT_HOUR
            values[slot], values[slot + per_hour] = both - half, half
            qualities[slot] = qualities[slot + per_hour] = max(qualities[slot], Quality.L2)
