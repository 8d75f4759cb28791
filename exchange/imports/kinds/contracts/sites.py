"""The metering points of a batch of new contracts."""

from collections.abc import Sequence
from datetime import date

from common.messages import message
from common.periods import Period
from common.tables import Record
from contracts.agreements.models import Contract
from contracts.agreements.sites import usual_profile
from contracts.metering.models import MeteringPoint, PointChange
from contracts.tariffs.models import GridArea
from exchange.imports.importer import RecordsImporter, group_by
from exchange.imports.stations import StationNames


class Sites:
    def __init__(self, file: RecordsImporter, records: Sequence[Record]) -> None:
        self.file = file
        numbers = {record["metering_point"] for record in records}
        points = MeteringPoint.objects.select_related("grid_area").prefetch_related("changes")
        self.points = points.in_bulk(numbers, field_name="number")
        stored = Contract.objects.filter(metering_point__in=self.points.values()).select_related(
            "metering_point"
        )
        self.contracts = group_by(stored, lambda contract: contract.metering_point.number)
        self.areas_by_id = GridArea.objects.in_bulk()
        self.areas = {
            prefix.strip(): area
            for area in self.areas_by_id.values()
            for prefix in area.operator_numbers.split(",")
        }
        self.stations = StationNames()
        self.changed: dict[str, MeteringPoint] = {}
        self.meter_changes: dict[tuple[str, date], PointChange] = {}

    def point_for(self, record: Record) -> MeteringPoint | None:
        """None, with the fault noted, if the row's contract cannot have it."""
        number = record["metering_point"]
        if number not in self.points:
            return self._new(record)
        point, period = self.points[number], Period.inclusive(record["start"], record["end"])
        others = self.contracts.get(number, [])
        if other := next((other for other in others if other.period & period), None):
            cause = message(
                "Contract %(contract)s has this metering point on some of these days.", contract=other.number
            )
            self.file.refuse(record, "metering_point", cause)
            return None
        area = self.areas_by_id[point.on(record["start"]).grid_area_id]
        if record["grid_area"] not in (None, area):
            cause = message("The metering point lies in the grid area %(area)s.", area=area.name)
            self.file.refuse(record, "grid_area", cause)
        if record["postcode"] != point.postcode:
            cause = message("The metering point keeps its address, %(address)s.", address=point.address)
            self.file.warn(cause, row=record.row)
        self._complete(point, record)
        self._fit_meter(point, record, others)
        return point

    def occupy(self, contract: Contract) -> None:
        self.contracts.setdefault(contract.metering_point.number, []).append(contract)

    def write(self) -> None:
        changed = [point for point in self.changed.values() if point.pk]
        self.file.author.update(changed, ["smart_meter", "smart_since", "weather_station", "amperes"])
        self.file.author.create([point for point in self.points.values() if not point.pk])
        self.file.author.update([c for c in self.meter_changes.values() if c.pk], ["smart_meter"])
        self.file.author.create([change for change in self.meter_changes.values() if not change.pk])

    def _new(self, record: Record) -> MeteringPoint | None:
        number, tariff = record["metering_point"], record["tariff"]
        if not (area := record["grid_area"] or self.areas.get(number[:8])):
            cause = message(
                "The grid area is needed, as the operator %(operator)s is unknown.", operator=number[:8]
            )
            self.file.refuse(record, "grid_area", cause)
            return None
        self.points[number] = MeteringPoint(
            number=number,
            commodity=tariff.commodity,
            direction=tariff.direction,
            grid_area=area,
            profile=record["profile"] or usual_profile(tariff),
            smart_meter=bool(record["smart_meter"]),
            weather_station=self.stations.spelled(record["weather_station"] or ""),
            **{name: record[name] for name in ("street", "postcode", "city", "amperes")},
        )
        return self.points[number]

    def _complete(self, point: MeteringPoint, record: Record) -> None:
        station = self.stations.spelled(record["weather_station"] or "")
        for name, value in (("weather_station", station), ("amperes", record["amperes"])):
            if value and not getattr(point, name):
                setattr(point, name, value)
                self.changed[point.number] = point

    def _fit_meter(self, point: MeteringPoint, record: Record, others: Sequence[Contract]) -> None:
        """Gives the row's contract its type of meter, and leaves every other contract's as it is."""
        start, smart = record["start"], record["smart_meter"]
        if smart in (None, point.is_smart_on(start)):
            return
        types = {other.start: point.is_smart_on(other.start) for other in others if other.start > start}
        types[start] = smart
        since = (point.smart_since or date.min) if point.smart_meter else None
        if since is None or start < since:
            if since:
                types[since] = point.is_smart_on(since)
            point.smart_meter, point.smart_since = True, start
        elif not any(other.start < start for other in others) and not point.all_changes:
            point.smart_since = min((day for day in types if types[day]), default=None)
            point.smart_meter = point.smart_since is not None
        self.changed[point.number] = point
        for day in sorted(types):
            if point.is_smart_on(day) != types[day]:
                self._change_meter(point, day, is_smart=types[day])

    def _change_meter(self, point: MeteringPoint, day: date, *, is_smart: bool) -> None:
        days = {change.valid_from: change for change in point.all_changes}
        change = days.setdefault(day, PointChange(metering_point=point, valid_from=day))
        change.smart_meter = is_smart
        self.meter_changes[point.number, day] = change
        point.assume_changes(days.values())
