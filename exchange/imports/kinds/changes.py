"""The changes file: a row sets one term of a contract from a day on."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache
from typing import Any

from django.utils.translation import gettext_lazy as _

from billing.invoicing.differences import first_difference
from billing.invoicing.ledger import lock_contracts
from common.framework.signals import Change, facts_changed
from common.messages import Message, message
from common.periods import DAY, FOREVER, Period
from common.tables import CellError, Choice, Clues, Layout, Parser, Record, Text, YesNo, fold
from contracts.agreements import eligibility
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.terms import Terms, in_force, timeline_of
from contracts.metering.models import MeteringPoint, PointChange
from contracts.tariffs.models import BillingInterval, Promise
from exchange.imports import cells
from exchange.imports.cells import needed
from exchange.imports.importer import RecordsImporter, group_by
from exchange.imports.kinds.contracts import columns
from exchange.imports.kinds.resident_changes import store_residents
from exchange.imports.kinds.site_changes import SiteChanges
from exchange.imports.stations import StationNames

FIELDS = {
    "tariff": ["Tarif", "Produkt"],
    "e_communication": ["E-Kommunikation", "E-Rechnung", "Online-Rechnung"],
    "direct_debit": ["Lastschrift", "SEPA-Lastschrift", "Bankeinzug", "Abbuchung"],
    "kombi": ["Kombibonus"],
    "billing": ["Abrechnung", "Abrechnungsintervall"],
    "grid": ["Netz", "Netzentgelte", "Netzabrechnung"],
    "feed_in_ct": ["Einspeisepreis", "Einspeisetarif"],
    "feed_in_vat": ["USt Einspeisung"],
    "supply_contract": ["Bezugsvertrag", "Liefervertrag"],
    "profile": ["Profil", "Lastprofil"],
    "grid_area": ["Netzgebiet", "Netzbereich"],
    "smart_meter": ["intelligenter Zähler"],
    "weather_station": ["Wetterstation"],
    "residents": columns.RESIDENTS_HEADINGS,
}
_NO_CONTRACT = ("none", "no", "keiner", "kein", "nein")
_WRITTEN = [*TermsChange.NAMES, "promise", "unlinked"]

Days = dict[date, TermsChange]


class Changes(RecordsImporter):
    kind = "changes"
    title = _("Changes to contracts")

    @classmethod
    def layout(cls) -> Layout:
        return Layout(
            needed("contract", Text(), *cells.CONTRACT_HEADINGS),
            needed("from", cells.KnownDay(), *cells.FROM_HEADINGS, "Datum"),
            needed("field", Choice(FIELDS), "Feld", "Merkmal"),
            needed("value", Text(), "Wert", "neuer Wert"),
        )

    def store_records(self) -> None:
        self.tariffs = cells.tariffs().in_bulk()
        self.promise_of = cache(Promise.of)
        self._parse_values()
        values = self.records.columns["value"]
        readable = [
            index for index in self.distinct("contract", "from", "field") if values[index] is not None
        ]
        for batch in self.grouped(readable, "contract"):
            self._store(batch)

    def _parse_values(self) -> None:
        """What a value means depends on the row's field."""
        parsers: dict[str, Parser[Any]] = {
            "tariff": cells.Named(self.tariffs.values()),
            "billing": cells.billing_interval(),
            "grid": columns.grid_mode(),
            "feed_in_ct": cells.number_for(Contract, "feed_in_ct", small=True),
            "feed_in_vat": columns.vat_status(),
            "supply_contract": cells.text_for(Contract, "number"),
            "profile": columns.PROFILE,
            "residents": columns.RESIDENTS,
            "grid_area": cells.grid_area(),
            "weather_station": cells.text_for(MeteringPoint, "weather_station"),
        }
        stations = StationNames()
        values = self.records.columns["value"]
        for index, record in enumerate(self.records):
            try:
                values[index] = parsers.get(record["field"], YesNo()).parse(record["value"], Clues())
                if record["field"] == "weather_station":
                    values[index] = stations.spelled(values[index])
            except CellError as error:
                values[index] = None
                self.refuse(record, "value", error.cause)

    def _store(self, batch: dict[str, list[Record]]) -> None:
        lock_contracts(list(Contract.objects.filter(number__in=batch).values_list("pk", flat=True)))
        links = {r["value"] for records in batch.values() for r in records if r["field"] == "supply_contract"}
        found = Contract.objects.select_related(
            "metering_point__grid_area", "bonus_package", "supply_contract__metering_point"
        ).prefetch_related("metering_point__changes")
        self.contracts = found.in_bulk({*batch, *links}, field_name="number")
        ids = [contract.pk for contract in self.contracts.values()]
        stored = group_by(TermsChange.objects.filter(contract__in=ids), lambda change: change.contract_id)
        past = group_by(TermsChange.history.filter(contract__in=ids), lambda v: (v.contract_id, v.valid_from))
        sites, touched = SiteChanges(self, self.contracts.values()), []
        written: dict[tuple[int, date], TermsChange] = {}
        households: list[tuple[Record, Contract]] = []
        for number, records in batch.items():
            if (contract := self._contract(number, records, "contract")) is None:
                continue
            days = {change.valid_from: change for change in stored.get(contract.pk, [])}
            before = timeline_of(contract, days.values())
            for record in sorted(records, key=_in_order):
                key = contract.pk, record["from"]
                if record["field"] in PointChange.NAMES:
                    sites.apply(record, contract, timeline_of(contract, days.values()))
                elif record["field"] == "residents":
                    households.append((record, contract))
                elif self._resolve(record) and self._apply(record, contract, days, past.get(key, [])):
                    written[key] = days[record["from"]]
            if since := first_difference(before, timeline_of(contract, days.values())):
                cause = message("The contract's terms were changed")
                touched.append(Change(period=Period(since, FOREVER), cause=cause, contract_ids=[contract.pk]))
            self.outcome.cover(Period.inclusive(record["from"], record["from"]) for record in records)
        sites.write()
        store_residents(self, households)
        self.author.update([change for change in written.values() if change.pk], _WRITTEN)
        self.author.create([change for change in written.values() if not change.pk])
        if touched:
            facts_changed.send(TermsChange, changes=touched)

    def _contract(self, number: str, records: Sequence[Record], column: str) -> Contract | None:
        if number not in self.contracts:
            for record in records:
                self.refuse(record, column, message("Contract %(contract)s is unknown.", contract=number))
        return self.contracts.get(number)

    def _resolve(self, record: Record) -> bool:
        """Puts the contract in place of a linked contract's number, or None for the end of the link."""
        if record["field"] != "supply_contract":
            return True
        ends_link = fold(record["value"]) in _NO_CONTRACT
        record.values["value"] = None if ends_link else self._contract(record["value"], [record], "value")
        return ends_link or record["value"] is not None

    def _apply(self, record: Record, contract: Contract, days: Days, past: Sequence[Any]) -> bool:
        name, day, value = record["field"], record["from"], record["value"]
        change = days.get(day) or TermsChange(contract=contract, valid_from=day)
        if _says(change, name, value):
            self.outcome.unchanged += 1
            return False
        if not self.job.choices.restore and any(_says(version, name, value) for version in past):
            self.keep_correction(contract.number, row=record.row)
            return False
        if day not in contract.period:
            self.refuse(record, "from", message("This day is outside the contract."))
            return False
        timeline = timeline_of(contract, days.values())
        if obstacles := list(self._obstacles(record, contract, timeline)):
            for cause in obstacles:
                self.refuse(record, "value", cause)
            return False
        for cause in _doubts(record, contract, timeline):
            self.warn(cause, row=record.row)
        self.outcome.added += name not in change.names
        self.outcome.corrected += name in change.names
        days.setdefault(day, change).set_term(name, value)
        if name == "tariff":
            change.promise = self.promise_of(value)
        return True

    def _obstacles(self, record: Record, contract: Contract, timeline: Sequence[Terms]) -> Iterator[Message]:
        day, value = record["from"], record["value"]
        if record["field"] == "billing":
            yield from eligibility.reasons_against_billing_change(contract, value, valid_from=day)
        elif record["field"] == "tariff":
            if timeline and (current := self.tariffs.get(in_force(timeline, day - DAY).tariff_id)):
                yield from eligibility.reasons_against_tariff_change(current, value)
            yield from eligibility.reasons_unbillable(contract, value, billing=BillingInterval.ANNUAL)
        elif record["field"] in TermsChange.ALSO_ON_CONTRACT:
            yield from eligibility.reasons_against_value(contract, record["field"], value)


def _in_order(record: Record) -> tuple[date, int]:
    """On one day a smart meter comes before monthly billing, and goes after it."""
    if record["field"] != "smart_meter":
        return record["from"], 0
    return record["from"], -1 if record["value"] else 1


def _says(change: Any, name: str, value: object) -> bool:
    """`change` is a `TermsChange`, or a version from its history."""
    return bool(
        change.unlinked if value is None else change.serializable_value(name) == getattr(value, "pk", value)
    )


def _doubts(record: Record, contract: Contract, timeline: Sequence[Terms]) -> Iterator[Message]:
    day = record["from"]
    has_mandate = timeline and in_force(timeline, day).mandate_id
    if record["field"] == "tariff":
        yield from eligibility.reasons_not_offered(contract, record["value"], changing_on=day)
    elif record["field"] == "direct_debit" and record["value"] and not has_mandate:
        yield message("Direct debit is chosen, but nothing can be collected without IBAN and mandate.")
