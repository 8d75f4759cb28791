"""Tables for customers to take away."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.utils.text import slugify
from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice
from common.framework.exports import Cell, Export
from common.periods import Period
from contracts.agreements.models import Contract
from engine.lines import Unit
from exchange.correspondence.invoice_pdf.explanation import explain
from web.portal import use


def invoice_table(invoice: Invoice) -> Export:
    """Signed as stored, so that quantity × price ÷ divisor gives each amount, and the amounts add up."""
    headings = [
        *(_("Section"), _("Item"), _("First day"), _("Last day"), _("Quantity"), _("Unit")),
        *(_("Net price"), _("Unit of the price"), _("Divide by"), _("Amount in EUR"), _("Working")),
    ]
    return Export(name=slugify(invoice.number).upper(), headings=headings, rows=_invoice_rows(invoice))


def _invoice_rows(invoice: Invoice) -> Iterator[Sequence[Cell]]:
    units = {Unit.MONTH.value: _("month"), Unit.YEAR.value: _("year"), Unit.PIECE.value: _("piece")}
    in_hundredths = {Unit.KWH.value: "ct/kWh", Unit.EURO.value: "%"}
    for section in explain(invoice).sections:
        for row in section.lines:
            line = row.line
            unit = units.get(line.unit, line.unit)
            price_unit, divisor = (
                (in_hundredths[line.unit], 100) if line.unit in in_hundredths else (f"EUR/{unit}", 1)
            )
            yield [
                *(section.title, row.name, line.first_day, line.last_day, line.quantity, unit),
                *(line.unit_price, price_unit, divisor, line.net, "; ".join(row.workings)),
            ]

    def sum_row(name: str, amount: Decimal) -> list[Cell]:
        return [None, name, *[None] * 7, amount, None]

    yield sum_row(_("Net total"), invoice.net)
    yield [None, _("VAT"), None, None, invoice.net, "EUR", invoice.vat_percent, "%", 100, invoice.vat, None]
    yield sum_row(_("Gross total"), invoice.gross)
    yield sum_row(_("Instalments requested"), -invoice.instalments)
    yield sum_row(_("Posted to your account"), invoice.payable)


def sums_table(name: str, rows: Sequence[use.Row]) -> Export:
    headings = [_("From"), "kWh", _("Complete"), _("kWh a year before"), _("Complete a year before")]
    cells = ([row.start, *_cells(row.now), *_cells(row.before)] for row in rows)
    return Export(name=name, headings=headings, rows=cells)


def intervals_table(name: str, contract: Contract, period: Period) -> Export:
    """With the offset from UTC, which tells apart the hour that comes twice in October."""
    rows: Iterator[Sequence[Cell]] = (
        [start.isoformat(timespec="minutes"), day.minutes, *_cells(value)]
        for day in use.own_days(contract, period).iterator()
        for start, value in use.intervals(day)
    )
    return Export(name=name, headings=[_("From"), _("Minutes"), "kWh", _("Reliable")], rows=rows)


def _cells(value: use.Value | None) -> list[Cell]:
    return [value.kwh.normalize(), _("yes") if value.whole else _("no")] if value else [None, None]
