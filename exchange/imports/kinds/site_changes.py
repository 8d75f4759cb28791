"""The rows of a changes file that concern a contract's metering point."""

from collections.abc import Collection, Sequence
from datetime import date

from common.framework.abstract import MasterData
from common.framework.signals import Change, facts_changed
from common.messages import message
from common.periods import FOREVER, Period
from common.tables import Record
from contracts.agreements.models import Contract
from contracts.agreements.sites import profiles_with_weights, reasons_against_conventional_meter
from contracts.agreements.terms import Terms
from contracts.metering.changes import record_change
from contracts.metering.models import MeteringPoint, PointChange
from exchange.imports.importer import RecordsImporter, group_by


class SiteChanges:
    """Collects a batch's changes in memory; `write` stores them in bulk."""

    def __init__(self, file: RecordsImporter, contracts: Collection[Contract]) -> None:
        self.file = file
        self.points = {contract.metering_point_id: contract.metering_point for contract in contracts}
        for contract in contracts:  # two contracts of one point must see each other's changes
            contract.metering_point = self.points[contract.metering_point_id]
        versions = PointChange.history.filter(metering_point__in=self.points)
        self.past = group_by(versions, lambda version: (version.metering_point_id, version.valid_from))
        self.profiles = profiles_with_weights()
        self.changes: dict[tuple[int, date], PointChange] = {}
        self.changed_points: dict[int, MeteringPoint] = {}
        self.touched: list[Change] = []

    def apply(self, record: Record, contract: Contract, timeline: Sequence[Terms]) -> None:
        file, point = self.file, contract.metering_point
        name, day, value = record["field"], record["from"], record["value"]
        plain = getattr(value, "pk", value)
        stored = next((c.serializable_value(name) for c in point.all_changes if c.valid_from == day), None)
        past = self.past.get((point.pk, day), [])
        if stored == plain:
            file.outcome.unchanged += 1
        elif not file.job.choices.restore and any(v.serializable_value(name) == plain for v in past):
            file.keep_correction(contract.number, row=record.row)
        elif self._is_possible(record, contract, timeline):
            before = contract.site_on(day), point.is_smart_on(day)
            record_change(point, day, save=self._keep, **{name: value})
            if before != (contract.site_on(day), point.is_smart_on(day)):
                cause = message("The meter or metering point was changed")
                self.touched.append(
                    Change(period=Period(day, FOREVER), cause=cause, metering_point_ids=[point.pk])
                )
            file.outcome.added += stored in (None, "")
            file.outcome.corrected += stored not in (None, "")

    def write(self) -> None:
        author = self.file.author
        author.update(self.changed_points.values(), ["smart_meter", "smart_since"])
        author.update([change for change in self.changes.values() if change.pk], PointChange.NAMES)
        author.create([change for change in self.changes.values() if not change.pk])
        if self.touched:
            facts_changed.send(PointChange, changes=self.touched)

    def _is_possible(self, record: Record, contract: Contract, timeline: Sequence[Terms]) -> bool:
        name, day, value = record["field"], record["from"], record["value"]
        if day not in contract.period:
            self.file.refuse(record, "from", message("This day is outside the contract."))
            return False
        if name == "profile" and value not in self.profiles:
            cause = message(
                "Load profile %(profile)s has no shares yet; bills from readings need them.", profile=value
            )
            self.file.warn(cause, row=record.row)
        if name == "smart_meter" and not value:
            for cause in reasons_against_conventional_meter(
                contract.metering_point, day, {contract.pk: timeline}
            ):
                self.file.refuse(record, "value", cause)
                return False
        return True

    def _keep(self, row: MasterData) -> None:
        if isinstance(row, MeteringPoint):
            self.changed_points[row.pk] = row
        elif isinstance(row, PointChange):
            point = self.points[row.metering_point_id]
            point.assume_changes([*(c for c in point.all_changes if c.valid_from != row.valid_from), row])
            self.changes[point.pk, row.valid_from] = row
