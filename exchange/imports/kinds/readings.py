"""The readings file: a row is a meter's register on a day."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.framework.signals import Change, facts_changed
from common.messages import Message, message
from common.periods import DAY, Period
from common.tables import Layout, Record, WholeNumber
from contracts.metering.facts import load_readings
from contracts.metering.models import Meter, MeteringPoint, Reading
from contracts.tariffs.models import Commodity
from engine import facts
from exchange.imports import cells
from exchange.imports.cells import needed, number_for, one_of, optional, text_for
from exchange.imports.history import compare
from exchange.imports.importer import RecordsImporter
from exchange.imports.points import chosen_point, missing_point

Key = tuple[int, str, date, str]  # the metering point's id, the meter's number, day and reason

_CHANGED = message("A reading was added or corrected")


class Readings(RecordsImporter):
    kind = "readings"
    title = _("Meter readings")

    @classmethod
    def layout(cls) -> Layout:
        reason = one_of(
            Reading.Reason,
            start=["Beginn", "Anfang", "Einzug", "Lieferbeginn"],
            annual=["jährlich", "Jahresablesung", "Turnus"],
            interim=["Zwischenablesung", "Zwischenstand"],
            removal=["Ausbau"],
            install=["Einbau"],
            end=["Ende", "Auszug", "Lieferende", "Schlussablesung"],
        )
        origin = one_of(
            Reading.Origin,
            operator=["Netzbetreiber"],
            customer=["Kunde", "Selbstablesung"],
            remote=["Fernauslesung"],
            estimated=["geschätzt", "rechnerisch"],
        )
        return Layout(
            needed("metering_point", cells.PointNumber(), *cells.POINT_HEADINGS),
            needed("meter", text_for(Meter, "number"), "Zähler", "Zählernummer", "Zählernr.", "Gerätenummer"),
            needed("date", cells.KnownDay(), "Datum", "Ablesedatum", "Tag"),
            needed("value", number_for(Reading, "value"), "Zählerstand", "Stand", "Wert", "reading"),
            needed("reason", reason, "Grund", "Anlass", "Ablesegrund"),
            optional("factor", number_for(Reading, "factor", small=True), "Faktor", "Umrechnungsfaktor"),
            optional("digits", WholeNumber(minimum=3, maximum=10), "Stellen", "Vorkommastellen"),
            optional("origin", origin, "Herkunft", "Ableseart", default=Reading.Origin.OPERATOR),
        )

    def store_records(self) -> None:
        columns = self.records.columns
        if chosen := chosen_point(self, set(columns["metering_point"])):
            columns["metering_point"] = [chosen] * len(self.records)
        self.outcome.metering_points = set(columns["metering_point"])
        self.outcome.cover(Period.inclusive(day, day) for day in set(columns["date"]))
        for batch in self.grouped(
            self.distinct("metering_point", "meter", "date", "reason"), "metering_point"
        ):
            points = MeteringPoint.objects.in_bulk(batch, field_name="number")
            for number in sorted(batch.keys() - points.keys()):
                self._note_unknown(number, batch[number])
            self._store([(point, record) for number, point in points.items() for record in batch[number]])

    def _note_unknown(self, number: str, records: Sequence[Record]) -> None:
        cause = missing_point(self, number, alone=len(self.outcome.metering_points) == 1)
        if self.job.dry_run:
            self.warn(cause, row=records[0].row)
            self.outcome.added += len(records)
            self.outcome.lacks_points = True
        else:
            for record in records:
                self.refuse(record, "metering_point", cause)

    def _store(self, rows: Sequence[tuple[MeteringPoint, Record]]) -> None:
        meters = self._meters(rows)
        offered, records = [], {}
        for point, record in rows:
            reading = Reading(
                meter=meters[point.pk, record["meter"]],
                day=record["date"],
                **{name: record[name] for name in ("value", "reason", "factor", "origin")},
            )
            if self._is_possible(reading, record):
                offered.append(reading)
                records[_key(reading)] = record
        found = compare(
            offered,
            key=("meter_id", "day", "reason"),
            values=("value", "factor"),
            among=Q(meter__in=[meter.pk for meter in meters.values()]),
            restore=self.job.choices.restore,
        )
        found.write(self.author, ["value", "factor", "origin"])
        self.count(found)
        for reading in found.outdated:
            self.keep_correction(reading.meter.number, row=records[_key(reading)].row)
        written = {_key(r): records[_key(r)] for r in (*found.new, *(new for _, new in found.different))}
        gas = {point.pk for point, _ in rows if point.commodity == Commodity.GAS}
        self._check_in_context(written, corrected=[new for _, new in found.different], gas=gas)

    def _meters(self, rows: Sequence[tuple[MeteringPoint, Record]]) -> dict[tuple[int, str], Meter]:
        stored = Meter.objects.filter(metering_point__in={point.pk for point, _ in rows})
        meters = {(meter.metering_point_id, meter.number): meter for meter in stored}
        past = set(Meter.history.filter(id__in=[m.pk for m in meters.values()]).values_list("id", "digits"))
        completed = set()
        for point, record in rows:
            key, digits = (point.pk, record["meter"]), record["digits"]
            meter = meters[key] = meters.get(key) or Meter(metering_point=point, number=record["meter"])
            if digits in (None, meter.digits) or (meter.pk, digits) in past:
                continue
            if meter.digits:
                self.refuse(
                    record, "digits", message("This meter has %(digits)s digits.", digits=meter.digits)
                )
                continue
            meter.digits = digits
            if meter.pk:
                completed.add(meter)
        self.author.update(completed, ["digits"])
        self.author.create([meter for meter in meters.values() if not meter.pk])
        return meters

    def _is_possible(self, reading: Reading, record: Record) -> bool:
        if (digits := reading.meter.digits) and reading.value >= 10**digits:
            self.refuse(record, "value", message("This meter has %(digits)s digits.", digits=digits))
        elif reading.factor == 0:
            self.refuse(record, "factor", message("The conversion factor must be above zero."))
        else:
            return True
        return False

    def _check_in_context(
        self, written: Mapping[Key, Record], *, corrected: Sequence[Reading], gas: set[int]
    ) -> None:
        """Looks at each written reading beside its neighbours, and announces the days between them."""
        changes = [_around(reading) for reading in corrected]
        for point_id, readings in load_readings({key[0] for key in written}).items():
            readings.sort(key=lambda reading: (reading.boundary, reading.opens_day))
            own = [written.get((point_id, r.meter, r.day, r.reason)) for r in readings]
            for (earlier, one), (later, other) in pairwise(zip(readings, own, strict=True)):
                if not (record := other or one):
                    continue
                if fault := _impossible(earlier, later):
                    self.refuse(record, "date", fault)
                    continue
                for doubt in _doubts(earlier, later, gas=point_id in gas):
                    self.warn(doubt, row=record.row)
                if period := _days_in_question(earlier, later):
                    changes.append(Change(period=period, cause=_CHANGED, metering_point_ids=[point_id]))
        for record in written.values():
            if record["date"] > self.job.on + DAY:
                self.warn(message("The reading is dated in the future."), row=record.row)
        if changes:
            facts_changed.send(Reading, changes=changes)


def _key(reading: Reading) -> Key:
    return reading.meter.metering_point_id, reading.meter.number, reading.day, reading.reason


def _around(reading: Reading) -> Change:
    """The days on both sides of the midnight at which the reading stands."""
    opens_day = reading.reason in (Reading.Reason.START, Reading.Reason.INSTALL)
    midnight = reading.day if opens_day else reading.day + DAY
    period = Period(midnight - DAY, midnight + DAY)
    return Change(period=period, cause=_CHANGED, metering_point_ids=[reading.meter.metering_point_id])


def _days_in_question(earlier: facts.Reading, later: facts.Reading) -> Period | None:
    """Those between two neighbours or, if they disagree about one midnight, those on both sides of it."""
    if earlier.boundary < later.boundary:
        return Period(earlier.boundary, later.boundary)
    agree = earlier.value == later.value and (later.opens_day or earlier.factor == later.factor)
    if earlier.meter == later.meter and not agree:
        return Period(later.boundary - DAY, later.boundary + DAY)
    return None


def _impossible(earlier: facts.Reading, later: facts.Reading) -> Message | None:
    installed, removed = Reading.Reason.INSTALL, Reading.Reason.REMOVAL
    if earlier.meter != later.meter and (earlier.reason, later.reason) == (installed, removed):
        return message(
            "Meter %(new)s must be installed on the day after the removal of %(old)s.",
            new=earlier.meter,
            old=later.meter,
        )
    if earlier.meter == later.meter and earlier.boundary < later.boundary:
        if earlier.reason == removed and later.reason != installed:
            return message("Meter %(meter)s was removed on %(day)s.", meter=earlier.meter, day=earlier.day)
        if later.reason == installed and earlier.reason != removed:
            return message("Meter %(meter)s was installed only on %(day)s.", meter=later.meter, day=later.day)
    return None


def _doubts(earlier: facts.Reading, later: facts.Reading, *, gas: bool) -> Iterator[Message]:
    """What will hold the bill unless a later file or a clerk clears it up."""
    if earlier.meter != later.meter:
        if earlier.boundary != later.boundary and later.reason != Reading.Reason.START:
            yield message(
                "Meter %(old)s needs a removal reading, and %(new)s an install reading on the next day.",
                old=earlier.meter,
                new=later.meter,
            )
    elif earlier.boundary == later.boundary:
        if earlier.value != later.value:
            yield message(
                "Two readings of meter %(meter)s disagree on %(day)s.", meter=later.meter, day=later.day
            )
    elif later.value < earlier.value and not later.digits:
        yield message(
            "The register of meter %(meter)s falls until %(day)s.", meter=later.meter, day=later.day
        )
    elif gas and later.factor is None and not later.opens_day:
        yield message("The gas reading of %(day)s has no conversion factor.", day=later.day)
