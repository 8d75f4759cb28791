"""What a file can turn out to hold. `source` names who wrote it, or its format."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import TypeAlias

from common.intervals import DayValues
from common.messages import Message, message
from common.money import total
from common.periods import VIENNA, Period, midnight
from common.tables import BadFileError


class Direction(StrEnum):
    CONSUMPTION = "consumption"
    FEED_IN = "feed_in"


@dataclass(frozen=True)
class MeterSeries:
    """One metering point's days, in order. There is at least one, and each has at least one value.

    `metering_point` is None if the file has none or masks it, `direction` if the file does not say.
    `row` is where the series begins in the file.
    """

    metering_point: str | None
    direction: Direction | None
    days: Sequence[DayValues]
    row: int

    @property
    def kwh(self) -> Decimal:
        return total(day.kwh for day in self.days)

    @property
    def first(self) -> datetime:
        """The start of the first value."""
        day = self.days[0]
        slot = next(slot for slot, value in enumerate(day.values) if value is not None)
        return (midnight(day.day).astimezone(UTC) + timedelta(minutes=slot * day.minutes)).astimezone(VIENNA)

    @property
    def period(self) -> Period:
        return Period.inclusive(self.days[0].day, self.days[-1].day)


@dataclass(frozen=True)
class MeterFile:
    """At least one series. `two_way` tells that the file also holds the direction that was not asked for."""

    source: str
    series: Sequence[MeterSeries]
    warnings: Sequence[Message] = ()
    two_way: bool = False

    @property
    def kwh(self) -> Decimal:
        return total(series.kwh for series in self.series)

    @property
    def first(self) -> datetime:
        return min((series.first for series in self.series), key=datetime.timestamp)


@dataclass(frozen=True)
class MasterData:
    """What a grid operator says of a metering point on `day`. None is what it leaves out."""

    source: str
    metering_point: str | None
    day: date | None
    profile: str | None
    device_type: str | None
    annual_kwh: int | None
    direction: Direction | None
    warnings: Sequence[Message] = ()
    grid_invoice_recipient: str | None = None  # CUSTOMER or SUPPLIER

    @property
    def smart_meter(self) -> bool | None:
        """Whether the meter sends daily or quarter-hour values. One whose owner opted out (DSZ) does not."""
        return None if self.device_type is None else self.device_type in ("IMS", "IME", "IMN", "LPZ")


@dataclass(frozen=True)
class DailyPrices:
    """Base prices of the Austrian day-ahead auction in EUR/MWh, of complete days only."""

    source: str
    by_day: dict[date, Decimal]
    warnings: Sequence[Message] = ()


@dataclass(frozen=True)
class Temperatures:
    """Daily means in °C."""

    source: str
    by_station: dict[str, dict[date, Decimal]]
    warnings: Sequence[Message] = ()


@dataclass(frozen=True)
class LoadProfiles:
    """Each day's share of its year, in percent."""

    source: str
    by_code: dict[str, dict[date, Decimal]]
    warnings: Sequence[Message] = ()


@dataclass(frozen=True)
class ProfileNames:
    """The codes (H0, G0, …) of the type numbers in `NumberedProfiles`."""

    source: str
    by_number: dict[int, str]
    warnings: Sequence[Message] = ()


@dataclass(frozen=True)
class NumberedProfiles:
    """Load profiles that are of no use until a second file has named them."""

    source: str
    by_number: dict[int, dict[date, Decimal]]
    warnings: Sequence[Message] = ()

    def named(self, names: ProfileNames) -> LoadProfiles:
        if unnamed := sorted(self.by_number.keys() - names.by_number.keys()):
            raise BadFileError.because(
                message(
                    "The file of categories has no name for these profile numbers: %(numbers)s.",
                    numbers=", ".join(map(str, unnamed)),
                )
            )
        by_code = {names.by_number[number]: days for number, days in self.by_number.items()}
        return LoadProfiles(self.source, by_code, [*self.warnings, *names.warnings])


FileContent: TypeAlias = (
    MeterFile | MasterData | DailyPrices | Temperatures | LoadProfiles | NumberedProfiles | ProfileNames
)
