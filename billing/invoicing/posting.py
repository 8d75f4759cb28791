"""Gives drafts their numbers and stores them. Call these inside the transaction that holds the contracts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from django.utils import translation

from billing.invoicing import lineage
from billing.invoicing.drafting import LINE_FIELDS, Draft
from billing.invoicing.models import Invoice, InvoiceFlag, InvoiceLine, LedgerEntry, NumberRange, Replacement
from billing.invoicing.models.invoices import component_name
from common.framework.bulk import insert, insert_rows, reserve_ids
from common.messages import Message, message
from contracts.tariffs.models import Supplier
from engine.grid import Deviation


def issue(drafts: Sequence[Draft]) -> list[LedgerEntry]:
    """Returns the invoices' ledger entries, which the caller posts together with its others."""
    if not drafts:
        return []
    invoices = [draft.invoice for draft in drafts]
    replaced = lineage.predecessors_of_each(invoices)
    for invoice, old in zip(invoices, replaced, strict=True):
        if old:
            invoice.snapshot |= {"replaces": named(old[0]), "also_replaces": [named(i) for i in old[1:]]}
    store(invoices, [draft.line_values() for draft in drafts])
    insert(
        [Replacement(old=old, new=new) for new, its in zip(invoices, replaced, strict=True) for old in its]
    )
    InvoiceFlag.objects.bulk_create(
        InvoiceFlag(invoice=draft.invoice, kind=InvoiceFlag.Kind.GRID, cause=_described(deviation).as_json())
        for draft in drafts
        for deviation in draft.bill.deviations
    )
    return [ledger_entry(invoice) for invoice in invoices]


def store(invoices: Sequence[Invoice], lines: Sequence[Iterable[Sequence[Any]]]) -> None:
    """Lines first: the database takes none once their invoice exists, and the numbers' lock stays short."""
    if not invoices:
        return
    for invoice, pk in zip(invoices, reserve_ids(Invoice, len(invoices)), strict=True):
        invoice.pk = pk
    rows = ((invoice.pk, *line) for invoice, its in zip(invoices, lines, strict=True) for line in its)
    insert_rows(InvoiceLine, ("invoice", *LINE_FIELDS), rows)
    _give_numbers(invoices)
    insert(invoices)


def ledger_entry(invoice: Invoice) -> LedgerEntry:
    """The instalments and their VAT were posted when they were requested, so the entry is for the rest."""
    return LedgerEntry(
        contract_id=invoice.contract_id,
        key=f"invoice:{invoice.number}",
        kind=LedgerEntry.Kind.CANCELLATION if invoice.cancels_id else LedgerEntry.Kind.INVOICE,
        day=invoice.issued_on,
        due_on=invoice.due_on,
        amount=invoice.payable,
        vat=invoice.vat - invoice.instalments_vat,
        reference=invoice.number,
        invoice_id=invoice.pk,
    )


def named(invoice: Invoice) -> dict[str, Any]:
    """How one document refers to another."""
    return {"number": invoice.number, "issued_on": invoice.issued_on}


def _give_numbers(invoices: Sequence[Invoice]) -> None:
    letters = dict(Supplier.objects.values_list("pk", "invoice_prefix"))
    by_prefix = defaultdict(list)
    for invoice in invoices:
        by_prefix[f"{letters[invoice.supplier_id]}-{invoice.issued_on.year}-"].append(invoice)
    for prefix in sorted(by_prefix):
        numbers, _ = NumberRange.objects.select_for_update().get_or_create(prefix=prefix)
        for invoice in by_prefix[prefix]:
            numbers.last += 1
            invoice.number = f"{prefix}{numbers.last:06}"
        numbers.save(update_fields=["last"])


def _described(deviation: Deviation) -> Message:
    code, passed, calculated = deviation
    with translation.override(None):  # the name is translated where it is shown
        component = Message(component_name(code).replace("%", "%%"))
    if calculated is None:
        return message(
            "%(component)s: %(passed)s EUR passed on, and no rates to check it",
            component=component,
            passed=passed,
        )
    return message(
        "%(component)s: %(passed)s EUR passed on, %(calculated)s EUR calculated",
        component=component,
        passed=passed,
        calculated=calculated,
    )
