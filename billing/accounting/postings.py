"""Splits each ledger entry into what it means for the books. Its postings add up to its amount."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from django.db import models
from django.db.models import Q, QuerySet, Sum, Value
from django.db.models.functions import Coalesce, Left, StrIndex
from django.utils.translation import gettext_lazy as _

from billing.accounting import keys as own_keys
from billing.accounting.as_closed import Names
from billing.accounting.models import Account
from billing.invoicing.models import InvoiceLine, LedgerEntry
from billing.invoicing.models.ledger import booked_in, booking_day
from billing.payments import keys
from common.framework.bulk import chunks
from common.money import round_cents
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.tariffs.models import Supplier

BATCH = 2000

Kind, Purpose = LedgerEntry.Kind, Account.Purpose


class Tax(models.TextChoices):
    SUPPLIES = "supplies", _("Supplies invoiced")
    REQUESTED = "requested", _("Instalments requested")
    DEDUCTED = "deducted", _("Instalments deducted on invoices")
    ADJUSTMENTS = "adjustments", _("Credits and charges with VAT")
    WRITTEN_OFF = "written_off", _("Claims written off, with VAT")
    NOT_TAXED = "not_taxed", _("Credits and charges without VAT")
    EXEMPT = "exempt", _("Energy bought, exempt from VAT")
    REVERSE_CHARGE = "reverse_charge", _("Energy bought, reverse charge")
    TAKEN_OVER = "taken_over", _("Instalments taken over, taxed before")


TAXED = (Tax.SUPPLIES, Tax.REQUESTED, Tax.DEDUCTED, Tax.ADJUSTMENTS, Tax.WRITTEN_OFF)


class Posting(NamedTuple):
    """A positive amount is credited to the purpose's account, and debited to the customer."""

    purpose: str
    amount: Decimal
    tax: str = ""
    is_vat: bool = False


_COLUMNS = (
    *("id", "key", "kind", "day", "amount", "vat", "reference", "reverses__kind", "reverses__key"),
    *("contract__number", "contract__supplier", "contract__customer__name", "invoice"),
    *("invoice__is_credit_note", "invoice__instalments", "invoice__instalments_vat", "contract", "booked"),
)
_PURPOSES = {
    Kind.INSTALMENT: Purpose.INSTALMENTS,
    Kind.TAKEN_BACK: Purpose.INSTALMENTS,
    Kind.PAYMENT: Purpose.BANK,
    Kind.PAYOUT: Purpose.BANK,
    Kind.RETURNED: Purpose.BANK,
    Kind.FEE: Purpose.FEES,
    Kind.GOODWILL: Purpose.GOODWILL,
    Kind.WRITE_OFF: Purpose.BAD_DEBTS,
    Kind.REVIVED: Purpose.BAD_DEBTS,
    Kind.TRANSFER: Purpose.TRANSFERS,
    Kind.OPENING: Purpose.OPENING,
    Kind.OPENING_INSTALMENTS: Purpose.OPENING,
}
_PURPOSES_BY_KEY = {
    keys.CASH: Purpose.CASH,
    keys.BANK_CHARGE: Purpose.BANK_CHARGES,
    own_keys.AGENCY: Purpose.AGENCY,
    own_keys.TO_OTHER_SUPPLIER: Purpose.OTHER_SUPPLIER,
}


def booked_entries(period: Period, supplier: Supplier | None) -> QuerySet[LedgerEntry]:
    entries = LedgerEntry.objects.filter(booked_in(period))
    return entries.filter(contract__supplier=supplier) if supplier else entries


def postings(
    period: Period, supplier: Supplier | None, names: Names | None = None, window: slice = slice(None)
) -> Iterator[tuple[Any, list[Posting]]]:
    """Each entry that is booked on these days, as a row of `_COLUMNS`, with its postings."""
    for batch in _batches(booked_entries(period, supplier), window):
        if kept := names and names.customers({entry.contract for entry in batch}):
            batch[:] = [
                e._replace(contract__customer__name=kept.get(e.contract, e.contract__customer__name))
                for e in batch
            ]
        yield from _split(batch)


def totals(period: Period, supplier: Supplier | None) -> Iterator[tuple[int, Posting]]:
    """The same postings with their supplier's id, but summed by the database where entries are alike."""
    entries = booked_entries(period, supplier)
    for batch in _batches(entries.filter(invoice__is_credit_note=True)):
        yield from ((entry.contract__supplier, part) for entry, parts in _split(batch) for part in parts)
    for supplier_id, part in chain(_invoice_totals(entries), _other_totals(entries)):
        if part.amount:
            yield supplier_id, part._replace(amount=round_cents(part.amount))


def _invoice_totals(entries: QuerySet[LedgerEntry]) -> Iterator[tuple[int, Posting]]:
    invoices, alike = entries.filter(invoice__is_credit_note=False), ("contract__supplier", "kind")
    lines = invoices.values_list(*alike, "invoice__lines__kind").annotate(net=Sum("invoice__lines__net"))
    for supplier_id, _kind, kind, net in lines.order_by():
        if kind:
            yield supplier_id, Posting(Purpose(kind), net, Tax.SUPPLIES)
    sums = invoices.values_list(*alike).annotate(
        Sum("vat"), Sum("invoice__instalments"), Sum("invoice__instalments_vat")
    )
    for supplier_id, _kind, vat, deducted, deducted_vat in sums.order_by():
        yield from ((supplier_id, part) for part in _of_invoice(vat, deducted, deducted_vat))


def _other_totals(entries: QuerySet[LedgerEntry]) -> Iterator[tuple[int, Posting]]:
    key = Coalesce("reverses__key", "key")
    alike = entries.filter(invoice=None).annotate(
        prefix=Left(key, StrIndex(key, Value(":"))), is_untaxed=Q(vat=0), is_credit=Q(amount__lt=0)
    )
    sums = alike.values("contract__supplier", "kind", "reverses__kind", "prefix", "is_untaxed", "is_credit")
    for row in sums.annotate(gross=Sum("amount"), tax=Sum("vat")).order_by():
        parts = _of_other(row["kind"], row["reverses__kind"], row["prefix"], row["gross"], row["tax"])
        yield from ((row["contract__supplier"], part) for part in parts)


def _batches(entries: QuerySet[LedgerEntry], window: slice = slice(None)) -> Iterator[list[Any]]:
    rows = entries.annotate(booked=booking_day()).order_by("booked", "pk").values_list(*_COLUMNS, named=True)
    return chunks(rows[window].iterator(BATCH), BATCH)


def _split(entries: Sequence[Any]) -> Iterator[tuple[Any, list[Posting]]]:
    nets = _nets(entries)
    for e in entries:
        if e.invoice:
            parts = [
                *nets[e.invoice],
                *_of_invoice(e.vat, e.invoice__instalments, e.invoice__instalments_vat),
            ]
        else:
            parts = list(_of_other(e.kind, e.reverses__kind, e.reverses__key or e.key, e.amount, e.vat))
        yield e, [part for part in parts if part.amount]


def _nets(entries: Sequence[Any]) -> dict[int, list[Posting]]:
    """By invoice id. A line of a credit note across a change of VAT status names its own status."""
    nets = defaultdict(list)
    invoices = [entry.invoice for entry in entries if entry.invoice and not entry.invoice__is_credit_note]
    lines = InvoiceLine.objects.filter(invoice__in=invoices).values_list("invoice", "kind")
    for invoice_id, kind, net in lines.annotate(Sum("net")).order_by("kind"):
        nets[invoice_id].append(Posting(Purpose(kind), round_cents(net), Tax.SUPPLIES))
    bought: dict[tuple[int, str, str], Decimal] = defaultdict(Decimal)
    credited = InvoiceLine.objects.filter(
        invoice__in=[e.invoice for e in entries if e.invoice__is_credit_note]
    )
    for invoice_id, kind, own_status, status, net in credited.order_by("kind", "position").values_list(
        "invoice", "kind", "working__feed_in_vat", "invoice__snapshot__contract__feed_in_vat", "net"
    ):
        bought[invoice_id, kind, own_status or status] += net
    for (invoice_id, _kind, status), net in bought.items():
        if status == Contract.FeedInVat.REVERSE_CHARGE:
            nets[invoice_id].append(Posting(Purpose.FEED_IN_REVERSE_CHARGE, net, Tax.REVERSE_CHARGE))
        else:
            nets[invoice_id].append(Posting(Purpose.FEED_IN, net, Tax.EXEMPT))
    return nets


def _of_invoice(vat: Decimal, deducted: Decimal, deducted_vat: Decimal) -> Iterator[Posting]:
    yield Posting(Purpose.VAT, vat + deducted_vat, Tax.SUPPLIES, is_vat=True)
    yield Posting(Purpose.INSTALMENTS, deducted_vat - deducted, Tax.DEDUCTED)
    yield Posting(Purpose.VAT, -deducted_vat, Tax.DEDUCTED, is_vat=True)


def _of_other(
    own_kind: str, reverses: str | None, key: str, amount: Decimal, vat: Decimal
) -> Iterator[Posting]:
    """An entry that reverses another goes to that one's account.

    An instalment that is taken back is booked as an invoice would deduct it, also one that was taken over.
    """
    kind = Kind(own_kind if own_kind == Kind.TAKEN_BACK else reverses or own_kind)
    purpose, tax = _PURPOSES_BY_KEY.get(key[: key.find(":") + 1]) or _PURPOSES[kind], ""
    if kind in (Kind.INSTALMENT, Kind.TAKEN_BACK):
        tax = Tax.REQUESTED.value
    elif kind == Kind.OPENING_INSTALMENTS:
        tax = Tax.TAKEN_OVER.value
    elif purpose == Purpose.BAD_DEBTS:
        purpose, tax = (
            (purpose, Tax.WRITTEN_OFF.value) if vat else (Purpose.BAD_DEBTS_UNTAXED, Tax.NOT_TAXED.value)
        )
    elif vat:
        tax = Tax.ADJUSTMENTS.value
    elif kind in (Kind.FEE, Kind.GOODWILL):
        tax = Tax.NOT_TAXED.value
    yield Posting(purpose, amount - vat, tax)
    # The former system has declared the VAT in the instalments that it requested.
    yield Posting(purpose if tax == Tax.TAKEN_OVER else Purpose.VAT, vat, tax, is_vat=True)
