"""The series file: a row is a price, an index, a temperature or a profile's share for a period."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext_lazy as _

from common.messages import Message, message
from common.periods import quarter_start
from common.tables import Cell, CellError, Clue, Clues, Day, Layout, Parser, Record, Text
from common.tables.cells import as_text, shown
from common.tables.dates import month_number
from contracts.tariffs.models import Series, SeriesValue
from contracts.tariffs.series import limits_of, resolutions_of, series_named
from exchange.imports.cells import KnownDay, Named, needed, number_for
from exchange.imports.importer import RecordsImporter
from exchange.imports.series_values import compare_values, write_values
from exchange.imports.stations import StationNames

DAY, MONTH, QUARTER = SeriesValue.Resolution.values

_PERIODS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/. ]*Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[-/. ]*(?P<year>\d{4})",
        r"(?P<quarter>[1-4])\.? ?(?:Q|Quartal)[-/. ]*(?P<year>\d{4})",
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<month>[^\W\d]{3,})[-/. ]*(?P<year>\d{4}|\d\d)",
    )
]


class _Period(Parser[tuple[str, date]]):
    def clues(self, cells: Iterable[Cell]) -> set[Clue]:
        return Day().clues(cells)

    def parse(self, cell: Cell, clues: Clues) -> tuple[str, date]:
        matches = (pattern.fullmatch(as_text(cell)) for pattern in _PERIODS)
        if (match := next(filter(None, matches), None)) is None:
            return DAY, KnownDay().parse(cell, clues)
        parts = match.groupdict()
        year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
        if "quarter" in parts:
            resolution, month = QUARTER, 3 * int(parts["quarter"]) - 2
        else:
            name = parts["month"]
            resolution, month = MONTH, int(name) if name.isdecimal() else month_number(name) or 0
        if not (1 <= month <= 12 and 1900 <= year < 2200):
            cause = message(
                "“%(value)s” is not a period like 2025-03-14, 2025-03 or 2025-Q1.", value=shown(cell)
            )
            raise CellError(cause)
        return resolution, date(year, month, 1)


class _Code(Parser[str]):
    """Profiles and temperatures come into being with their first value; other series must exist."""

    def parse(self, cell: Cell, clues: Clues) -> str:
        family, _colon, name = (part.strip() for part in as_text(cell).partition(":"))
        if name and family.casefold() in ("profile", "profil"):
            return f"profile:{Text(max_length=10).parse(name, clues).upper()}"
        if name and family.casefold() in ("temperature", "temperatur"):
            return f"temperature:{self._stations.spelled(Text(max_length=60).parse(name, clues))}"
        return self._known.parse(cell, clues).code

    @cached_property
    def _stations(self) -> StationNames:
        return StationNames()

    @cached_property
    def _known(self) -> Named[Series]:
        return Named(Series.objects.all())


class SeriesValues(RecordsImporter):
    kind = "series"
    title = _("Market series")

    @classmethod
    def layout(cls) -> Layout:
        return Layout(
            needed("series", _Code(), "Reihe", "Zeitreihe", "Serie", "Index"),
            needed("period", _Period(), "Zeitraum", "Periode", "Datum", "Monat"),
            needed("value", number_for(SeriesValue, "value", signed=True, small=True), "Wert"),
        )

    def store_records(self) -> None:
        self._restore_months()
        for batch in self.grouped(self.distinct("series", "period"), "series"):
            for code, series in series_named(batch).items():
                offered = [
                    SeriesValue(
                        series=series,
                        resolution=record["period"][0],
                        start=record["period"][1],
                        value=record["value"],
                        source=self.source.name[:200],
                    )
                    for record in batch[code]
                    if self._is_possible(record)
                ]
                if offered:
                    write_values(self, code, compare_values(self, offered))

    def _restore_months(self) -> None:
        """A spreadsheet turns 2025-03 into 1 March. Where that may also be the day, the other rows tell."""
        codes, periods = self.records.columns["series"], self.records.columns["period"]
        days: dict[str, set[date]] = {}
        for code, (resolution, start) in zip(codes, periods, strict=True):
            if resolution == DAY:
                days.setdefault(code, set()).add(start)
        for index, (code, (resolution, start)) in enumerate(zip(codes, periods, strict=True)):
            allowed = resolutions_of(code)
            if resolution != DAY or start.day != 1:
                continue
            if allowed == [QUARTER] and start == quarter_start(start):
                periods[index] = QUARTER, start
            elif allowed == [MONTH]:
                periods[index] = MONTH, start
            elif MONTH in allowed and not any(day.day != 1 for day in days[code]):
                if len(days[code]) > 1:
                    periods[index] = MONTH, start
                else:
                    cause = message(
                        "%(day)s is read as that day. For the month, write %(month)s.",
                        day=start,
                        month=f"{start:%Y-%m}",
                    )
                    self.warn(cause, row=self.records.rows[index])

    def _is_possible(self, record: Record) -> bool:
        code, (resolution, _start) = record["series"], record["period"]
        least, most = limits_of(code)
        if resolution not in (allowed := resolutions_of(code)):
            examples = {DAY: "2025-03-14", MONTH: "2025-03", QUARTER: "2025-Q1"}
            like = ", ".join(examples[name] for name in allowed)
            self.refuse(
                record, "period", message("%(series)s has periods like %(like)s.", series=code, like=like)
            )
        elif not least <= record["value"] <= most:
            self.refuse(record, "value", _out_of_range(code, least, most))
        else:
            return True
        return False


def _out_of_range(code: str, least: Decimal, most: Decimal) -> Message:
    return message(
        "Values of %(series)s lie between %(least)s and %(most)s.", series=code, least=least, most=most
    )
