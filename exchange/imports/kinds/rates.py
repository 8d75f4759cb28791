"""The rate table: a row is a grid fee or a levy for an area and a period."""

import re
from collections.abc import Sequence
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.messages import message
from common.periods import Period
from common.tables import Cell, CellError, Clues, Layout, Parser, Record, Text, fold
from common.tables.cells import as_text, shown
from contracts.tariffs.models import Commodity, GridArea, Rate
from contracts.tariffs.models.rates import MAY_HAVE_NO_END, UNITS_OF_COMPONENT
from contracts.tariffs.rate_history import RateHistory, Subject, jumps
from exchange.imports import cells
from exchange.imports.cells import KnownDay, needed, number_for, one_of, optional
from exchange.imports.history import Comparison, compare
from exchange.imports.importer import RecordsImporter
from exchange.imports.new_year import jump_question

KEY = ("commodity", "component", "area_id", "first_postcode", "last_postcode", "applies_to", "first_day")
VALUES = ("last_day", "value", "unit", "confidence")

_POSTCODES = re.compile(
    r"(?:(?P<area>.+), ?)?(?:postcode|plz)[: ]+(?P<first>[0-9]{4})(?: ?[-–] ?(?P<last>[0-9]{4}))?",
    re.IGNORECASE,
)


class _Area(Parser[tuple[GridArea | None, str, str]]):
    """`all`, a grid area, `postcode:1010-1239`, or an area and postcodes with a comma between."""

    def __init__(self) -> None:
        self._named = cells.grid_area()

    def parse(self, cell: Cell, clues: Clues) -> tuple[GridArea | None, str, str]:
        if fold(as_text(cell)) in ("all", "alle"):
            return None, "", ""
        if match := _POSTCODES.fullmatch(as_text(cell)):
            first, last = match["first"], match["last"] or match["first"]
            if last < first:
                raise CellError(
                    message("In “%(value)s” the lower postcode must come first.", value=shown(cell))
                )
            return self._named.parse(match["area"], clues) if match["area"] else None, first, last
        return self._named.parse(cell, clues), "", ""


class _Unit(Parser[str]):
    _SPELLINGS = {
        "percent of": "%",
        "prozent der": "%",
        "€": "eur",
        "euro": "eur",
        "cent": "ct",
        "jahr": "year",
        "monat": "month",
        "³": "3",
        " ": "",
        "energiekosten": "energy",
        "gridfees": "grid",
        "netzentgelte": "grid",
    }

    def parse(self, cell: Cell, clues: Clues) -> str:
        text = " ".join(as_text(cell).lower().split())
        for written, meant in self._SPELLINGS.items():
            text = text.replace(written, meant)
        if unit := next((unit for unit in Rate.Unit.values if unit.lower().replace(" ", "") == text), None):
            return unit
        codes = ", ".join(Rate.Unit.values)
        raise CellError(
            message("“%(value)s” is unknown. There are: %(codes)s.", value=shown(cell), codes=codes)
        )


class Rates(RecordsImporter):
    kind = "rates"
    title = _("Grid fees and levies")

    @classmethod
    def layout(cls) -> Layout:
        applies_to = one_of(
            Rate.AppliesTo, all=["alle"], interruptible=["unterbrechbar"], household=["Haushalt"]
        )
        return Layout(
            needed(
                "commodity", one_of(Commodity, electricity=["Strom"], gas=["Erdgas"]), "Sparte", "Energieart"
            ),
            needed("area", _Area(), "Netzgebiet", "Netzbereich", "Gebiet", "grid_area"),
            optional("kind", Text(), "Art"),  # follows from the component
            needed("component", one_of(Rate.Component), "Komponente", "Bestandteil"),
            optional("applies_to", applies_to, "gilt für", default=Rate.AppliesTo.ALL.value),
            needed("from", KnownDay(), *cells.FROM_HEADINGS),
            optional("to", KnownDay(), *cells.TO_HEADINGS),
            needed("value", number_for(Rate, "value", small=True), "Wert", "Preis", "Satz"),
            needed("unit", _Unit(), "Einheit"),
            optional(
                "confidence",
                one_of(Rate.Confidence),
                "Verlässlichkeit",
                default=Rate.Confidence.CONFIRMED.value,
            ),
        )

    def store_records(self) -> None:
        records = map(self.record, self.distinct("commodity", "area", "component", "applies_to", "from"))
        rows = [(rate_of(record), record) for record in records if self._is_possible(record)]
        record_of = {_key(rate): record for rate, record in rows}
        self.outcome.cover(Period.inclusive(r.first_day, r.last_day or r.first_day) for r, _ in rows)
        found = compare_rates([rate for rate, _ in rows], restore=self.job.choices.restore)
        history = RateHistory()
        for rate in (*found.new, *(offered for _stored, offered in found.different)):
            if (before := history.before(Subject.of(rate), rate.first_day)) and jumps(before, rate):
                self.warn(jump_question(before, rate), row=record_of[_key(rate)].row)
        found.correct(VALUES)
        for rate in found.written:  # one by one: billing then flags only the invoices of each rate's area
            self.author.save(rate)
        self.count(found)
        for rate in found.outdated:
            self.keep_correction(rate.component, row=record_of[_key(rate)].row)
        # Only now, since one row may shorten a rate to make room for the next.
        for rate in found.written:
            if other := rate.overlapping().first():
                cause = message(
                    "These days have a rate already, from %(first)s to %(last)s.",
                    first=other.first_day,
                    last=other.last_day or other.first_day,
                )
                self.refuse(record_of[_key(rate)], "from", cause)

    def _is_possible(self, record: Record) -> bool:
        before = len(self.records.faults)
        if record["unit"] not in (units := UNITS_OF_COMPONENT.get(record["component"], ["ct/kWh"])):
            self.refuse(
                record, "unit", message("This component is given in %(units)s.", units=", ".join(units))
            )
        if record["to"] is None:
            if record["component"] not in MAY_HAVE_NO_END:
                self.refuse(record, "to", message("Only a tax or a municipal levy can have no last day."))
        elif record["to"] < record["from"]:
            self.refuse(record, "to", message("The last day is before the first."))
        if record["component"] == Rate.Component.CALORIFIC_VALUE and not record["value"]:
            self.refuse(record, "value", message("A calorific value cannot be zero."))
        return len(self.records.faults) == before


def compare_rates(offered: Sequence[Rate], *, restore: bool) -> Comparison[Rate]:
    return compare(offered, key=KEY, values=VALUES, among=Q(), restore=restore, may_be_none=["last_day"])


def rate_of(record: Record) -> Rate:
    area, first_postcode, last_postcode = record["area"]
    return Rate(
        area=area,
        first_postcode=first_postcode,
        last_postcode=last_postcode,
        first_day=record["from"],
        last_day=record["to"],
        **{
            name: record[name]
            for name in ("commodity", "component", "applies_to", "value", "unit", "confidence")
        },
    )


def _key(rate: Rate) -> tuple[Any, ...]:
    return tuple(getattr(rate, name) for name in KEY)
