"""The changes file: a row sets one term of a contract from a day on."""

from collections.abc import Iterator, Sequence
from datetime import date
from operator import itemgetter
from typing import Any

from django.utils.translation import gettext_lazy as _

from billing.invoicing.ledger import lock_contracts
from common.framework.signals import Change, facts_changed
from common.messages import Message, message
from common.periods import DAY, FOREVER, Period
from common.tables import CellError, Choice, Clues, Layout, Parser, Record, Text, YesNo
from contracts.agreements import eligibility
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.terms import Terms, in_force, laid_over
from contracts.tariffs.models import BillingInterval, Tariff
from exchange.imports import cells
from exchange.imports.cells import needed
from exchange.imports.importer import RecordsImporter, group_by

FIELDS = {
    "tariff": ["Tarif", "Produkt"],
    "e_communication": ["E-Kommunikation", "E-Rechnung", "Online-Rechnung"],
    "direct_debit": ["Lastschrift", "SEPA-Lastschrift", "Bankeinzug", "Abbuchung"],
    "kombi": ["Kombibonus"],
    "billing": ["Abrechnung", "Abrechnungsintervall"],
}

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
        }
        values = self.records.columns["value"]
        for index, record in enumerate(self.records):
            try:
                values[index] = parsers.get(record["field"], YesNo()).parse(record["value"], Clues())
            except CellError as error:
                values[index] = None
                self.refuse(record, "value", error.cause)

    def _store(self, batch: dict[str, list[Record]]) -> None:
        contracts = Contract.objects.select_related(
            "metering_point__grid_area", "bonus_package", "supply_contract__metering_point"
        ).in_bulk(batch, field_name="number")
        ids = [contract.pk for contract in contracts.values()]
        lock_contracts(ids)
        stored = group_by(TermsChange.objects.filter(contract__in=ids), lambda change: change.contract_id)
        past = group_by(TermsChange.history.filter(contract__in=ids), lambda v: (v.contract_id, v.valid_from))
        written: dict[tuple[int, date], TermsChange] = {}
        for number, records in batch.items():
            if (contract := contracts.get(number)) is None:
                for record in records:
                    self.refuse(
                        record, "contract", message("Contract %(contract)s is unknown.", contract=number)
                    )
                continue
            days = {change.valid_from: change for change in stored.get(contract.pk, [])}
            for record in sorted(records, key=itemgetter("from")):
                key = contract.pk, record["from"]
                if self._apply(record, contract, days, past.get(key, [])):
                    written[key] = days[record["from"]]
            self.outcome.cover(Period.inclusive(record["from"], record["from"]) for record in records)
        self.author.update([change for change in written.values() if change.pk], list(FIELDS))
        self.author.create([change for change in written.values() if not change.pk])
        if written:
            cause = message("The contract's terms were changed")
            changes = [
                Change(period=Period(day, FOREVER), cause=cause, contract_ids=[pk]) for pk, day in written
            ]
            facts_changed.send(TermsChange, changes=changes)

    def _apply(self, record: Record, contract: Contract, days: Days, past: Sequence[object]) -> bool:
        day, value = record["from"], record["value"]
        name, value = ("tariff_id", value.pk) if isinstance(value, Tariff) else (record["field"], value)
        change = days.get(day) or TermsChange(contract=contract, valid_from=day)
        before = getattr(change, name)
        if before == value:
            self.outcome.unchanged += 1
            return False
        if not self.job.choices.restore and any(getattr(version, name) == value for version in past):
            self.keep_correction(contract.number, row=record.row)
            return False
        if day not in contract.period:
            self.refuse(record, "from", message("This day is outside the contract."))
            return False
        timeline = laid_over([getattr(days[d], field) for field in Terms._fields] for d in sorted(days))
        if obstacles := list(self._obstacles(record, contract, timeline)):
            for cause in obstacles:
                self.refuse(record, "value", cause)
            return False
        for cause in _doubts(record, contract, timeline):
            self.warn(cause, row=record.row)
        setattr(days.setdefault(day, change), name, value)
        self.outcome.added += before in (None, "")
        self.outcome.corrected += before not in (None, "")
        return True

    def _obstacles(self, record: Record, contract: Contract, timeline: Sequence[Terms]) -> Iterator[Message]:
        day, value = record["from"], record["value"]
        if record["field"] == "billing":
            yield from eligibility.reasons_against_billing_change(contract, value, valid_from=day)
        elif record["field"] == "tariff":
            if timeline and (current := self.tariffs.get(in_force(timeline, day - DAY).tariff_id)):
                yield from eligibility.reasons_against_tariff_change(current, value)
            yield from eligibility.reasons_unbillable(contract, value, billing=BillingInterval.ANNUAL)


def _doubts(record: Record, contract: Contract, timeline: Sequence[Terms]) -> Iterator[Message]:
    day = record["from"]
    has_mandate = timeline and in_force(timeline, day).mandate_id
    if record["field"] == "tariff":
        yield from eligibility.reasons_not_offered(contract, record["value"], changing_on=day)
    elif record["field"] == "direct_debit" and record["value"] and not has_mandate:
        yield message("Direct debit is chosen, but nothing can be collected without IBAN and mandate.")
