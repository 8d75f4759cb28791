"""The product's own file of daily and quarter-hour values, for any number of metering points."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, time

from common.identifiers import compact, is_metering_point
from common.intervals import QUARTER_HOUR, Quality
from common.messages import message
from common.readers.meters.days import LARGEST_VALUE, DayBuilder, Samples, millionths
from common.readers.meters.labels import KWH, quality_of
from common.readers.results import MeterFile
from common.tables import Cell, CellError, Clue, Clues, Column, Layout, Number, Parser, Table, Timestamp
from common.tables.cells import as_text, shown

_THREE_PLACES = re.compile(r"\d{1,3}([.,])\d{3}")


class _MeteringPoint(Parser[str]):
    def parse(self, cell: Cell, clues: Clues) -> str:
        if not is_metering_point(number := compact(as_text(cell))):
            raise CellError(
                message(
                    "“%(value)s” is not a metering point: that has 33 characters and begins with AT.",
                    value=shown(cell),
                )
            )
        return number


class _Energy(Number):
    def clues(self, cells: Iterable[Cell]) -> set[Clue]:
        """A household that never uses under 1,000 kWh a day does not exist: 5.382 in every row is decimal."""
        filled = [cell for cell in cells if cell != ""]
        marks = {(found := _THREE_PLACES.fullmatch(str(cell))) and found[1] for cell in filled}
        if len(filled) >= 10 and marks in ({"."}, {","}):
            return {Clue.DECIMAL_POINT if "." in marks else Clue.DECIMAL_COMMA}
        return super().clues(filled)


class _Quality(Parser[Quality]):
    def parse(self, cell: Cell, clues: Clues) -> Quality:
        if quality := quality_of(as_text(cell)):
            return quality
        raise CellError(message("“%(value)s” is not a quality: L1, L2 or L3.", value=shown(cell)))


_POINT = Column(
    "metering_point",
    _MeteringPoint(),
    aliases=["Zählpunkt", "Zählpunktnummer", "Zählpunktbezeichnung", "Zählpunkt-Nr.", "ZP", "ZP-Nummer"],
)
_START = Column(
    "start",
    Timestamp(),
    aliases=["Beginn", "von", "ab", "Datum", "Tag", "Zeit", "Zeitpunkt", "Zeitstempel", "date", "from"],
)
_KWH = Column(
    "kwh",
    _Energy(unit="kWh", minimum=-LARGEST_VALUE, maximum=LARGEST_VALUE),
    aliases=[
        f"{name}{unit}" for name in ("Verbrauch", "Menge", "Energie") for unit in ("", " kWh", " in kWh")
    ]
    + ["Wert kWh"],
    blank=True,
)
_QUALITY = Column("quality", _Quality(), aliases=["Qualität", "Status"], required=False, default=Quality.L1)

LAYOUT = Layout(_POINT, _START, _KWH, _QUALITY)
_WITHOUT_POINT = Layout(_START, _KWH, _QUALITY)


def read(table: Table, *, exactly: bool) -> MeterFile | None:
    """With `exactly`, only a table that has the metering point's column and no unknown one."""
    if not (layout := _layout(table, exactly)):
        return None
    records = layout.read(table)
    builder = DayBuilder(faults=records.faults, warnings=records.warnings)
    stamps = _whole_days_as_dates(records.columns["start"])
    values = millionths(records.columns["kwh"], KWH)
    qualities = records.columns["quality"]

    by_point = defaultdict(list)
    for index, point in enumerate(records.columns.get("metering_point") or [None] * len(records)):
        by_point[point].append(index)
    for point, indices in by_point.items():
        samples = Samples(
            point,
            direction=None,
            rows=[records.rows[index] for index in indices],
            stamps=[stamps[index] for index in indices],
            values=[values[index] for index in indices],
            qualities=[qualities[index] for index in indices],
            minutes=QUARTER_HOUR,
            stamp_column=records.headings["start"],
            value_column=records.headings["kwh"],
        )
        if not table.separator:
            _restore_midnights(samples)
        builder.add(samples)
    return builder.finish("intervals")


def _layout(table: Table, exactly: bool) -> Layout | None:
    headings = LAYOUT.headings(table)
    known = LAYOUT.names(headings)
    unknown = sum(bool(heading) and not LAYOUT.names([heading]) for heading in headings)
    if {"metering_point", "start", "kwh"} <= known:
        return LAYOUT if unknown <= (0 if exactly else len(known)) else None
    if exactly or unknown or "kwh" not in known or len(known) < 2:
        return None
    return LAYOUT if "metering_point" in known else _WITHOUT_POINT


def _whole_days_as_dates(stamps: list[date]) -> list[date]:
    """A spreadsheet may save a column of days as “31.12.2025 00:00”."""
    at_midnight = (not isinstance(stamp, datetime) or stamp.timetz() == time() for stamp in stamps)
    if all(at_midnight) and len(set(stamps)) > 1:
        return [stamp.date() if isinstance(stamp, datetime) else stamp for stamp in stamps]
    return stamps


def _restore_midnights(samples: Samples) -> None:
    """A workbook hands out 00:00 as a plain date. Among a day's times it is the first quarter hour."""
    times = [stamp for stamp in samples.stamps if isinstance(stamp, datetime) and not stamp.tzinfo]
    lacking = {stamp.date() for stamp in times} - {stamp.date() for stamp in times if stamp.time() == time()}
    dated = [index for index, stamp in enumerate(samples.stamps) if stamp in lacking]
    # Where the day's own value is there as well, that is the larger.
    for index in sorted(dated, key=lambda index: samples.values[index] or 0):
        if (day := samples.stamps[index]) in lacking:
            lacking.remove(day)
            samples.stamps[index] = datetime.combine(day, time())
