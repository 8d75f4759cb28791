"""Daily and quarter-hour values: portal exports, market messages and the product's own intervals file."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.utils.translation import gettext_lazy as _

from common.intervals import DayValues, Quality, from_kwh
from common.messages import Message, message
from common.readers import Direction, MeterFile, MeterSeries
from common.readers.wording import list_days
from common.tables import BadFileError, Fault
from contracts.metering.intervals import POINTS_PER_QUERY, store_days
from contracts.metering.models import IntervalDay, MeteringPoint, SupersededDay
from contracts.tariffs.models import Direction as PointDirection
from exchange.imports.importer import Importer, group_by
from exchange.imports.job import Question, Source
from exchange.imports.points import chosen_point, missing_point

OWN_FILE = "intervals"


class MeterValues(Importer):
    kind = "intervals"
    title = _("Meter values")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return isinstance(source.found, MeterFile)

    def store(self) -> None:
        file = self._in_wanted_direction()
        outcome, self.faults = self.outcome, list[Fault]()
        outcome.kwh, outcome.first = file.kwh, file.first
        outcome.warnings.extend(file.warnings)
        outcome.cover(series.period for series in file.series)
        unsaid = file.source != OWN_FILE and any(series.direction is None for series in file.series)
        if file.two_way or unsaid:
            outcome.questions.add(Question.DIRECTION)
        chosen = chosen_point(self, [series.metering_point for series in file.series])
        for batch in self.in_batches(file.series, POINTS_PER_QUERY):
            self._store(
                [(chosen or series.metering_point, series) for series in batch], len(file.series) == 1
            )
        if self.faults:
            raise BadFileError(self.faults)

    def _in_wanted_direction(self) -> MeterFile:
        """Of a file with both directions: the chosen one, or else the metering point's."""
        file, choices = self.source.found, self.job.choices
        assert isinstance(file, MeterFile)
        if file.two_way:
            own = [series.metering_point for series in file.series]
            point = MeteringPoint.objects.filter(number=chosen_point(self, own) or own[0] or "").first()
            if (choices.direction or (point and direction_of(point))) == Direction.FEED_IN:
                file = self.source.read(Direction.FEED_IN)
                assert isinstance(file, MeterFile)
        return file

    def _store(self, batch: Sequence[tuple[str | None, MeterSeries]], alone: bool) -> None:
        numbers = {number for number, _ in batch if number}
        points = MeteringPoint.objects.in_bulk(numbers, field_name="number")
        self.outcome.metering_points |= numbers
        days: dict[MeteringPoint, list[DayValues]] = {}
        for number, series in batch:
            if point := points.get(number):
                if cause := self._misfit(point, series):
                    self.faults.append(Fault(series.row, None, cause))
                days.setdefault(point, []).extend(series.days)
                if not point.smart_meter:
                    cause = message(
                        "%(number)s has no smart meter, so it is billed by readings.", number=point.number
                    )
                    self.warn(cause)
            elif self.job.dry_run:
                self.warn(missing_point(self, number, alone=alone))
                self.outcome.added += sum(map(_count, series.days))
                self.outcome.lacks_points = True
            else:
                self.faults.append(Fault(series.row, None, missing_point(self, number, alone=alone)))
        if days and not self.faults:
            self._write(days if self.job.choices.restore else self._without_outdated(days))

    def _misfit(self, point: MeteringPoint, series: MeterSeries) -> Message | None:
        said = series.direction or self.job.choices.direction
        if not said or said == direction_of(point):
            return None
        self.outcome.questions.add(Question.METERING_POINT)
        if said == Direction.FEED_IN:
            return message(
                "These values are feed-in, but %(number)s measures consumption.", number=point.number
            )
        return message("These values are consumption, but %(number)s measures feed-in.", number=point.number)

    def _write(self, days: Mapping[MeteringPoint, Sequence[DayValues]]) -> None:
        stored = store_days({point.pk: its for point, its in days.items()})
        self.outcome.added += stored.added
        self.outcome.corrected += stored.corrected
        self.outcome.unchanged += stored.unchanged
        for point in days:
            if corrected := stored.corrected_days.get(point.pk):
                self.warn(
                    message(
                        "Corrected for %(number)s: %(days)s.", number=point.number, days=list_days(corrected)
                    )
                )

    def _without_outdated(
        self, days: Mapping[MeteringPoint, list[DayValues]]
    ) -> dict[MeteringPoint, list[DayValues]]:
        """Leaves out each day that only repeats a version which has been corrected since."""
        assert self.outcome.period
        among = {
            "metering_point__in": days,
            "day__range": (self.outcome.period.start, self.outcome.period.last),
        }
        past = group_by(SupersededDay.objects.filter(**among), lambda row: (row.metering_point_id, row.day))
        present = IntervalDay.objects.filter(**among, day__in={day for _, day in past})
        current = {(row.metering_point_id, row.day): row for row in present}
        kept = {}
        for point, its in days.items():
            outdated: dict[date, DayValues] = {
                new.day: new
                for new in its
                if any(_repeats(new, row.unpacked()) for row in past.get((point.pk, new.day), ()))
                and not ((now := current.get((point.pk, new.day))) and _repeats(new, now.unpacked()))
            }
            if outdated:
                what = Message("%(number)s, %(days)s", {"number": point.number, "days": list_days(outdated)})
                self.keep_correction(what, count=sum(map(_count, outdated.values())))
            kept[point] = [new for new in its if new.day not in outdated]
        return kept


def direction_of(point: MeteringPoint) -> Direction:
    return Direction.FEED_IN if point.direction == PointDirection.FEED_IN else Direction.CONSUMPTION


def _count(day: DayValues) -> int:
    return len(day.values) - day.values.count(None)


def _repeats(new: DayValues, old: DayValues) -> bool:
    """Whether `new` says nothing that `old` does not."""
    if new.minutes != old.minutes:
        return new.minutes > old.minutes and from_kwh(new.kwh) == old.stated_total
    measured = [Quality.L1] * len(new.values)
    slots = zip(new.values, new.qualities or measured, old.values, old.qualities or measured, strict=True)
    return new.stated_total in (None, old.stated_total) and all(
        value is None or (value, quality) == (old_value, old_quality)
        for value, quality, old_value, old_quality in slots
    )
