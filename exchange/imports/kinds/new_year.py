"""The new year's table as a file: handed out with last year's values, and read back once it is filled in."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from django.db.models import Q
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.exports import Cell as Written
from common.framework.exports import Export
from common.messages import message
from common.periods import Period, quarter_start
from common.tables import Cell, CellError, Clues, Column, Layout, Parser, Record, Text, fold
from common.tables.cells import as_text, shown
from contracts.tariffs.models import Commodity, Rate, Series, SeriesValue
from contracts.tariffs.new_year import PROFILE_PREFIX, Figure, State, in_sections
from engine.social import REFERENCE_SERIES
from exchange.imports import new_year
from exchange.imports.cells import needed, number_for, one_of, optional
from exchange.imports.history import compare
from exchange.imports.job import Question
from exchange.imports.kinds import rates

_PROFILE = re.compile(r"(?:load profile|lastprofil|profile?)[: ]+(\w+)", re.IGNORECASE)
_REFERENCE_NAMES = ("social reference", "social tariff, reference price", "sozialtarif, referenzpreis")
_RATE_PLACES = 4


class _Component(Parser[str | Series]):
    """A rate's component, or the series of a profile or of the reference price."""

    def __init__(self) -> None:
        self._components = one_of(Rate.Component)

    def parse(self, cell: Cell, clues: Clues) -> str | Series:
        if fold(as_text(cell)) in map(fold, _REFERENCE_NAMES):
            code = REFERENCE_SERIES
        elif match := _PROFILE.fullmatch(as_text(cell)):
            code = PROFILE_PREFIX + match[1].upper()
        else:
            return self._components.parse(cell, clues)
        if code not in self._series:
            raise CellError(message("“%(value)s” is unknown. Import it as a series file.", value=shown(cell)))
        return self._series[code]

    @cached_property
    def _series(self) -> dict[str, Series]:
        return Series.objects.in_bulk(field_name="code")


class NewYear(rates.Rates):
    """An empty value stores nothing. Last year's column is only for the reader."""

    kind = "new_year"
    title = _("The new year's figures")

    @classmethod
    def layout(cls) -> Layout:
        value = number_for(SeriesValue, "value", signed=True, small=True)
        own = [
            needed("component", _Component(), "Komponente", "Bestandteil"),
            Column("previous", Text(), aliases=["Vorjahr", "last year"], blank=True),
            Column("value", value, aliases=["Wert", "neuer Wert", "new value"], blank=True),
            optional("note", Text(), "Notiz", "Hinweis"),
        ]
        names = {column.name for column in own}
        return Layout(*own, *(column for column in super().layout().columns if column.name not in names))

    def store_records(self) -> None:
        records = map(self.record, self.distinct("commodity", "area", "component", "applies_to", "from"))
        filled = [record for record in records if record["value"] is not None]
        if empty := self.records.columns["value"].count(None):
            self.warn(message("Rows without a value, for which nothing is stored: %(count)s", count=empty))
        offered = self._without_outdated([(row, record) for record in filled if (row := self._row(record))])
        rows = [row for row, _record in offered]
        for verdict, (_row, record) in zip(new_year.review(rows), offered, strict=True):
            self._judge(verdict, record)
        if not self.records.faults:
            new_year.enter(rows, author=self.author, accept_jumps=True)

    def _judge(self, verdict: new_year.Verdict, record: Record) -> None:
        if verdict.refusal:
            self.refuse(record, "value", verdict.refusal)
        elif verdict.question and self.job.choices.accept_jumps:
            self.warn(verdict.question, row=record.row)
        elif verdict.question:
            self.outcome.questions.add(Question.JUMPS)
            cause = message("%(question)s If so, confirm it (--accept-jumps).", question=verdict.question)
            self.refuse(record, "value", cause)
        if not verdict.is_unchanged:
            self.outcome.cover([Period.inclusive(record["from"], record["to"] or record["from"])])
        self.outcome.unchanged += verdict.is_unchanged
        self.outcome.corrected += bool(verdict.stored and not verdict.is_unchanged)
        self.outcome.added += not (verdict.stored or verdict.is_unchanged)

    def _row(self, record: Record) -> new_year.Row | None:
        value = record["value"]
        if isinstance(record["component"], Series):
            return self._series_value(record)
        if value < 0 or value != round(value, _RATE_PLACES):
            self.refuse(
                record, "value", message("A rate is not negative, and has up to four decimal places.")
            )
        elif self._is_possible(record):
            return rates.rate_of(record)
        return None

    def _series_value(self, record: Record) -> SeriesValue | None:
        series, first_day = record["component"], record["from"]
        is_quarterly = series.code == REFERENCE_SERIES
        start = quarter_start(first_day) if is_quarterly else first_day.replace(day=1)
        value = SeriesValue(
            series=series,
            resolution=SeriesValue.Resolution.QUARTER if is_quarterly else SeriesValue.Resolution.MONTH,
            start=start,
            value=record["value"],
            source=self.source.name[:200],
        )
        if (first_day, record["to"] or value.period.last) != (start, value.period.last):
            cause = message("This value is for %(first)s to %(last)s.", first=start, last=value.period.last)
            self.refuse(record, "from", cause)
        elif record["unit"] != series.unit:
            self.refuse(record, "unit", message("This component is given in %(units)s.", units=series.unit))
        else:
            return value
        return None

    def _without_outdated(
        self, offered: Sequence[tuple[new_year.Row, Record]]
    ) -> list[tuple[new_year.Row, Record]]:
        """A file that comes again must not undo what was corrected since."""
        restore = self.job.choices.restore
        of_rates = [row for row, _record in offered if isinstance(row, Rate)]
        values = [row for row, _record in offered if isinstance(row, SeriesValue)]
        among = Q(series__in={value.series_id for value in values}) & ~Q(
            resolution=SeriesValue.Resolution.DAY
        )
        outdated = {
            id(row)
            for row in (
                *rates.compare_rates(of_rates, restore=restore).outdated,
                *compare(
                    values, key=("series_id", "start"), values=("value",), among=among, restore=restore
                ).outdated,
            )
        }
        for row, record in offered:
            if id(row) in outdated:
                self.keep_correction(str(row), row=record.row)
        return [pair for pair in offered if id(pair[0]) not in outdated]


def as_export(year: int, figures: Sequence[Figure]) -> Export:
    """In the active language. `NewYear` reads it in any."""
    headings = [
        *(gettext("commodity"), gettext("grid area"), gettext("component"), gettext("applies to")),
        *(
            gettext("valid from"),
            gettext("valid to"),
            gettext("Last year"),
            gettext("value"),
            gettext("unit"),
        ),
        *(gettext("confidence"), gettext("note")),
    ]
    rows = (list(_cells(figure)) for section in in_sections(figures).values() for figure in section)
    return Export(name=gettext("new-year-%s") % year, headings=list(map(capfirst, headings)), rows=rows)


def _cells(figure: Figure) -> Iterator[Written]:
    row = figure.row
    if isinstance(row, Rate):
        yield from (row.get_commodity_display(), figure.place or gettext("all"))
        yield from (figure.name, row.get_applies_to_display(), row.first_day, row.last_day)
    else:
        yield from (
            Commodity.ELECTRICITY.label,
            gettext("all"),
            figure.name,
            None,
            row.start,
            row.period.last,
        )
    for value in (figure.previous.value if figure.previous else None, figure.value):
        yield None if value is None else value.normalize() + 0
    yield figure.unit
    yield row.get_confidence_display() if isinstance(row, Rate) and row.pk else None
    yield None if figure.state is State.MISSING else figure.state.value
