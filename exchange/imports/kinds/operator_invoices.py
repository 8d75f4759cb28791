"""The grid operator's invoices, for contracts that pass them on: a row is a line of one."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from operator import attrgetter, itemgetter

from django.utils.translation import gettext_lazy as _

from billing.invoicing.ledger import lock_contracts
from billing.invoicing.models import OperatorInvoice, OperatorLine
from common.framework.signals import Change, facts_changed
from common.messages import Message, message
from common.money import round_cents
from common.periods import Period
from common.tables import Cell, CellError, Clues, Layout, Parser, Record
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms, load_terms
from contracts.tariffs.models import Rate
from engine.dated import spells
from exchange.imports import cells
from exchange.imports.cells import KnownDay, needed, number_for, one_of, optional, text_for
from exchange.imports.importer import RecordsImporter, group_by

_CONTENT = attrgetter(
    "kind", "component", "label", "first_day", "last_day", "quantity", "unit", "unit_price", "net"
)
_PRICED_IN_HUNDREDTHS = (OperatorLine.Unit.KWH, OperatorLine.Unit.EURO)
_TOLERANCE = Decimal("0.02")  # operators print quantities rounded


class _Component(Parser[str]):
    """One of the rate table's, or else the operator's own word."""

    def __init__(self) -> None:
        self._known = one_of(Rate.Component)

    def parse(self, cell: Cell, clues: Clues) -> str:
        try:
            return self._known.parse(cell, clues)
        except CellError:
            return text_for(OperatorLine, "component").parse(cell, clues)


class OperatorInvoices(RecordsImporter):
    kind = "operator_invoices"
    title = _("Grid operators' invoices")

    @classmethod
    def layout(cls) -> Layout:
        unit = one_of(
            OperatorLine.Unit,
            month=["Monat", "Monate", "months"],
            year=["Jahr", "Jahre", "years"],
            piece=["Stück"],
        )
        return Layout(
            needed("metering_point", cells.PointNumber(), *cells.POINT_HEADINGS),
            needed(
                "invoice", text_for(OperatorInvoice, "number"), "Rechnung", "Rechnungsnummer", "Rechnungsnr."
            ),
            needed(
                "kind",
                one_of(OperatorLine.Kind, grid=["Netz", "Netzentgelt"], levy=["Abgabe", "Steuer"]),
                "Art",
            ),
            needed("component", _Component(), "Komponente", "Bestandteil"),
            optional("label", text_for(OperatorLine, "label"), "Bezeichnung", "Text", default=""),
            needed("from", KnownDay(), *cells.FROM_HEADINGS),
            needed("to", KnownDay(), *cells.TO_HEADINGS),
            needed("quantity", number_for(OperatorLine, "quantity", signed=True, unit="kWh"), "Menge"),
            needed("unit", unit, "Einheit"),
            needed(
                "unit_price",
                number_for(OperatorLine, "unit_price", signed=True, small=True),
                "Preis",
                "Einzelpreis",
            ),
            needed(
                "net",
                number_for(OperatorLine, "net", signed=True, unit="€"),
                "Netto",
                "Nettobetrag",
                "Betrag",
            ),
        )

    def store_records(self) -> None:
        self.outcome.metering_points = set(self.records.columns["metering_point"])
        indices = self.distinct("metering_point", "invoice", "component", "label", "from", "unit_price")
        for batch in self.grouped(indices, "metering_point"):
            self._store(batch)

    def _store(self, batch: dict[str, list[Record]]) -> None:
        found = list(
            Contract.objects.filter(metering_point__number__in=batch).select_related("metering_point")
        )
        lock_contracts([contract.pk for contract in found])
        self.terms = load_terms([contract.pk for contract in found])
        contracts = group_by(found, lambda contract: contract.metering_point.number)
        stored = OperatorInvoice.objects.filter(contract__in=found).prefetch_related("lines")
        self.invoices = group_by(stored, lambda invoice: invoice.contract_id)
        self.new: list[tuple[OperatorInvoice, list[OperatorLine]]] = []
        self.changes: list[Change] = []
        for point, records in batch.items():
            for lines in group_by(records, itemgetter("invoice")).values():
                if len(list(filter(self._is_possible, lines))) == len(lines):
                    self._offer(lines, contracts.get(point, []))
        self.author.create([invoice for invoice, _ in self.new])
        self.author.create([line for _, lines in self.new for line in lines])
        if self.changes:
            facts_changed.send(OperatorInvoice, changes=self.changes)

    def _is_possible(self, record: Record) -> bool:
        if record["to"] < record["from"]:
            self.refuse(record, "to", message("The last day is before the first."))
            return False
        product = (
            record["quantity"]
            * record["unit_price"]
            / (100 if record["unit"] in _PRICED_IN_HUNDREDTHS else 1)
        )
        if abs(product - record["net"]) > _TOLERANCE:
            cause = message(
                "Quantity times price is %(product)s EUR, but %(net)s EUR is passed on.",
                product=round_cents(product),
                net=record["net"],
            )
            self.warn(cause, row=record.row)
        return True

    def _offer(self, records: Sequence[Record], contracts: Sequence[Contract]) -> None:
        first, number = records[0], records[0]["invoice"]
        period = Period.inclusive(min(r["from"] for r in records), max(r["to"] for r in records))
        self.outcome.cover([period])
        contract = next((contract for contract in contracts if contract.period & period == period), None)
        if contract is None:
            cause = message(
                "No one contract has this metering point from %(first)s to %(last)s.",
                first=period.start,
                last=period.last,
            )
            self.refuse(first, "metering_point", cause)
            return
        others = self.invoices.setdefault(contract.pk, [])
        stored = next((invoice for invoice in others if invoice.number == number), None)
        invoice = stored or OperatorInvoice(contract=contract, number=number)
        lines = [_line(invoice, record) for record in records]
        if stored and self._is_known(stored, lines, first):
            return
        if obstacle := _obstacle(
            contract, self.terms[contract.pk], period, [other for other in others if other is not stored]
        ):
            self.refuse(first, "invoice", obstacle)
            return
        cause = message("An invoice of the grid operator was added or corrected")
        for days in {period, stored.period if stored else period}:
            self.changes.append(Change(period=days, cause=cause, contract_ids=[contract.pk]))
        invoice.first_day, invoice.last_day = period.start, period.last
        if stored:
            self._correct(stored, lines)
        else:
            others.append(invoice)
            self.new.append((invoice, lines))
            self.outcome.added += len(lines)

    def _is_known(self, invoice: OperatorInvoice, lines: Sequence[OperatorLine], first: Record) -> bool:
        offered = Counter(map(_CONTENT, lines))
        if offered == Counter(map(_CONTENT, invoice.lines.all())):
            self.outcome.unchanged += len(lines)
            return True
        past = set(map(_CONTENT, OperatorLine.history.filter(invoice=invoice.pk)))
        if not self.job.choices.restore and offered.keys() <= past:
            self.keep_correction(invoice.number, row=first.row, count=len(lines))
            return True
        return False

    def _correct(self, invoice: OperatorInvoice, lines: Sequence[OperatorLine]) -> None:
        self.author.delete(list(invoice.lines.all()))
        self.author.update([invoice], ["first_day", "last_day"])
        self.author.create(lines)
        self.outcome.corrected += len(lines)


def _line(invoice: OperatorInvoice, record: Record) -> OperatorLine:
    same = ("kind", "component", "label", "quantity", "unit", "unit_price", "net")
    return OperatorLine(
        invoice=invoice,
        first_day=record["from"],
        last_day=record["to"],
        **{name: record[name] for name in same},
    )


def _obstacle(
    contract: Contract, timeline: Sequence[Terms], period: Period, others: Sequence[OperatorInvoice]
) -> Message | None:
    modes = spells(period, contract.grid, {terms.valid_from: terms.grid for terms in timeline})
    if all(mode != Contract.Grid.PASSED for _days, mode in modes):
        return message(
            "Contract %(contract)s does not pass on the operator's invoices.", contract=contract.number
        )
    if other := next((other for other in others if other.period & period), None):
        return message("Invoice %(invoice)s covers some of these days already.", invoice=other.number)
    return None
