"""One day of a meter's values, and how they are packed for storage.

Values are whole milliwatt hours (six decimal places of a kWh, the most that a market message
carries), so that sums are exact integer sums.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import IntEnum

from common.money import round_half_up
from common.periods import VIENNA, midnight, minutes_in_day

QUARTER_HOUR, HOUR, WHOLE_DAY = 15, 60, 1440

_GAP = {"i": -(2**31), "q": -(2**63)}


class Quality(IntEnum):
    L1 = 1  # measured
    L2 = 2  # a reliable substitute
    L3 = 3  # an unreliable substitute, never billed


@dataclass(frozen=True, slots=True)
class DayValues:
    """`values` has one entry for each interval of the day, in the order of time; None is a gap.

    `qualities` has one byte for each value, or is empty if all were measured. `stated_total` is the
    day's own value where the source gives one beside the finer ones.
    """

    day: date
    minutes: int
    values: Sequence[int | None]
    qualities: bytes = b""
    stated_total: int | None = None

    def __post_init__(self) -> None:
        if len(self.values) != slots_in_day(self.day, self.minutes):
            raise ValueError(f"{self.day} does not have {len(self.values)} values of {self.minutes} minutes")

    @property
    def complete(self) -> bool:
        return None not in self.values

    @property
    def kwh(self) -> Decimal:
        """The sum of the values that are there."""
        return to_kwh(sum(filter(None, self.values)))

    @property
    def quality(self) -> Quality:
        return Quality(max(self.qualities, default=Quality.L1))

    @property
    def midday_kwh(self) -> Decimal | None:
        """From 10:00 to 16:00 by the clock, where there are quarter hours."""
        if self.minutes != QUARTER_HOUR:
            return None
        # Clocks change before 10:00, so the window is at a fixed distance from the day's end.
        return to_kwh(sum(filter(None, self.values[-14 * 4 : -8 * 4])))


def slots_in_day(day: date, minutes: int) -> int:
    return 1 if minutes == WHOLE_DAY else minutes_in_day(day) // minutes


def interval_starts(day: date, minutes: int) -> list[datetime]:
    """By the clock in Vienna, so that an hour is missing or repeated when the clocks change."""
    start = midnight(day).astimezone(UTC)
    return [
        (start + timedelta(minutes=minutes * n)).astimezone(VIENNA) for n in range(slots_in_day(day, minutes))
    ]


def to_kwh(milliwatt_hours: int) -> Decimal:
    return Decimal(milliwatt_hours).scaleb(-6)


def from_kwh(kwh: Decimal) -> int:
    return int(round_half_up(kwh, places=6).scaleb(6))


def pack(values: Sequence[int | None]) -> bytes:
    """Little-endian integers of four bytes, or of eight if one value needs it. The lowest marks a gap."""
    code = "i" if max(map(abs, filter(None, values)), default=0) < 2**31 else "q"
    return struct.pack(f"<{len(values)}{code}", *(_GAP[code] if v is None else v for v in values))


def unpack(packed: bytes, *, count: int) -> list[int | None]:
    code = "i" if len(packed) == 4 * count else "q"
    return [None if v == _GAP[code] else v for v in struct.unpack(f"<{count}{code}", packed)]
