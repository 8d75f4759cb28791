"""Each invoice against its lines, its ledger entry and, for a cancellation, the invoice that it cancels."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.db.models import Exists, OuterRef

from billing.invoicing.models import Invoice, InvoiceLine, LedgerEntry
from common.money import round_cents, total
from tools.upkeep.audit.base import Finding, batches, differs, grouped
from tools.upkeep.audit.recalculation import recalculated

_NEGATED = ("kwh", "net", "vat", "gross", "instalments", "instalments_vat")
_KEPT = ("contract_id", "first_day", "last_day", "vat_percent")


def check(*, recalculate: bool) -> Iterator[Finding]:
    for invoices in batches(Invoice.objects.all()):
        ids = [invoice.pk for invoice in invoices]
        cancelled = Invoice.objects.defer("snapshot").in_bulk(
            [i.cancels_id for i in invoices if i.cancels_id]
        )
        stored = InvoiceLine.objects.filter(invoice__in=[*ids, *cancelled])
        lines = grouped(stored if recalculate else stored.defer("working"), "invoice_id")
        entries = {entry.invoice_id: entry for entry in LedgerEntry.objects.filter(invoice__in=ids)}
        for invoice in invoices:
            its = lines[invoice.pk]
            faults = {"totals": _totals(invoice, its), "ledger": _posted(invoice, entries.get(invoice.pk))}
            if original := cancelled.get(invoice.cancels_id):
                faults["cancellations"] = _mirrored(invoice, its, original, lines[original.pk])
            elif recalculate:
                faults["recalculation"] = recalculated(invoice, its)
            for name, details in faults.items():
                yield from (Finding(name, invoice.number, detail) for detail in details)
    yield from _strays()


def _totals(invoice: Invoice, lines: Sequence[InvoiceLine]) -> Iterator[str]:
    if [line.position for line in lines] != list(range(1, len(lines) + 1)):
        yield "a line is missing"
    yield from differs("net", invoice.net, total(line.net for line in lines))
    yield from differs("VAT", invoice.vat, round_cents(invoice.net * invoice.vat_percent / 100))
    yield from differs("gross", invoice.gross, invoice.net + invoice.vat)
    sign = -1 if invoice.cancels_id else 1
    try:
        listed = invoice.snapshot["instalments"]
        amount, vat = (sign * total(Decimal(each[name]) for each in listed) for name in ("amount", "vat"))
    except (ArithmeticError, LookupError, TypeError):
        yield "its list of instalments cannot be read"
        return
    yield from differs("the deduction of instalments", invoice.instalments, amount)
    yield from differs("the VAT in the instalments", invoice.instalments_vat, vat)


def _posted(invoice: Invoice, entry: LedgerEntry | None) -> Iterator[str]:
    if entry is None:
        yield "is not in the ledger"
        return
    yield from differs("its entry's amount", entry.amount, invoice.payable)
    yield from differs("its entry's VAT", entry.vat, invoice.vat - invoice.instalments_vat)
    yield from differs("its entry's contract id", entry.contract_id, invoice.contract_id)
    if invoice.cancels_id and not entry.reverses_id:
        yield "its entry reverses nothing"


def _mirrored(
    copy: Invoice, lines: Sequence[InvoiceLine], original: Invoice, original_lines: Sequence[InvoiceLine]
) -> Iterator[str]:
    for name in _NEGATED:
        yield from differs(name, getattr(copy, name), -getattr(original, name))
    for name in _KEPT:
        yield from differs(name, getattr(copy, name), getattr(original, name))
    negated = [(line.component, -line.quantity, line.unit_price, -line.net) for line in original_lines]
    if [(line.component, line.quantity, line.unit_price, line.net) for line in lines] != negated:
        yield f"its lines are not those of {original.number}, negated"


def _strays() -> Iterator[Finding]:
    no_invoice = ~Exists(Invoice.objects.filter(pk=OuterRef("invoice")))
    lost = InvoiceLine.objects.filter(no_invoice).order_by().values_list("invoice_id", flat=True).distinct()
    for invoice_id in lost.iterator():
        yield Finding("totals", f"invoice with id {invoice_id}", "is gone, but its lines are there")
    kinds = (LedgerEntry.Kind.INVOICE, LedgerEntry.Kind.CANCELLATION)
    for key in (
        LedgerEntry.objects.filter(no_invoice, kind__in=kinds).values_list("key", flat=True).iterator()
    ):
        yield Finding("ledger", key, "has no invoice")
