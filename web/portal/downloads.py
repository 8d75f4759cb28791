"""Tables for customers to take away."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import itemgetter

from django.utils.text import slugify
from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice
from common.framework.exports import Cell, Export
from common.intervals import QUARTER_HOUR, interval_starts
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.sharing.facts import load_shared
from contracts.sharing.quarter_hours import shared_quarter_hours
from engine.lines import Unit
from exchange.correspondence.invoice_pdf.explanation import explain, shown_sign
from web.portal import statement, use


def invoice_table(invoice: Invoice) -> Export:
    """Signed as the PDF is. Quantity × price ÷ divisor gives each amount, and the amounts add up."""
    headings = [
        *(_("Section"), _("Item"), _("First day"), _("Last day"), _("Quantity"), _("Unit")),
        *(_("Net price"), _("Unit of the price"), _("Divide by"), _("Amount in EUR"), _("Working")),
    ]
    return Export(name=slugify(invoice.number).upper(), headings=headings, rows=_invoice_rows(invoice))


def _invoice_rows(invoice: Invoice) -> Iterator[Sequence[Cell]]:
    units = {Unit.MONTH.value: _("month"), Unit.YEAR.value: _("year"), Unit.PIECE.value: _("piece")}
    sign = shown_sign(invoice)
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
                *(
                    _signed(line.unit_price, sign),
                    price_unit,
                    divisor,
                    _signed(line.net, sign),
                    "; ".join(row.workings),
                ),
            ]

    def sum_row(name: str, amount: Decimal) -> list[Cell]:
        return [None, name, *[None] * 7, _signed(amount, sign), None]

    yield sum_row(_("Net total"), invoice.net)
    net, vat = _signed(invoice.net, sign), _signed(invoice.vat, sign)
    yield [None, _("VAT"), None, None, net, "EUR", invoice.vat_percent, "%", 100, vat, None]
    yield sum_row(_("Gross total"), invoice.gross)
    if not invoice.is_credit_note:
        yield sum_row(_("Instalments requested"), -invoice.instalments)
    yield sum_row(_("Posted to your account"), invoice.payable)


def _signed(amount: Decimal, sign: int) -> Decimal:
    """Unlike a product, a negation leaves no minus on a zero."""
    return amount if sign > 0 else -amount


def ledger_table(contract: Contract) -> Export:
    headings = [_("Date"), _("Item"), _("Amount in EUR"), _("Balance in EUR")]
    rows: Iterator[Sequence[Cell]] = (
        [line.entry.day, line.name, line.amount, line.balance] for line in statement.lines_of(contract)
    )
    return Export(name=file_name(contract, _("account")), headings=headings, rows=rows)


def shared_days_table(contract: Contract, period: Period) -> Export:
    """A day that is not allocated has no kWh."""
    shared = load_shared({contract.pk: period})[contract.pk]
    rows: list[tuple[date, str | None, Decimal | None]] = [(day, None, None) for day in shared.waiting]
    rows += [(day, group.name, kwh) for group, days in shared.kwh.items() for day, kwh in days.items()]
    name = file_name(contract, _("shared"), f"{period.start:%Y}")
    return Export(name=name, headings=[_("Day"), _("Group"), "kWh"], rows=sorted(rows, key=itemgetter(0)))


def shared_intervals_table(contract: Contract, month: Period) -> Export:
    rows: Iterator[Sequence[Cell]] = (
        [start.isoformat(timespec="minutes"), group.name, kwh]
        for day, group, values in shared_quarter_hours(contract, month)
        for start, kwh in zip(interval_starts(day, QUARTER_HOUR), values, strict=True)
    )
    name = file_name(contract, _("shared"), f"{month.start:%Y-%m}")
    return Export(name=name, headings=[_("From"), _("Group"), "kWh"], rows=rows)


def file_name(contract: Contract, *parts: object) -> str:
    return "-".join([slugify(contract.number).upper(), *map(slugify, map(str, parts))])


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
