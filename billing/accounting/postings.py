"""Splits each ledger entry into what it means for the books. Its postings add up to its amount."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import models
from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from billing.accounting.models import Account
from billing.invoicing.models import InvoiceLine, LedgerEntry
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
    NOT_TAXED = "not_taxed", _("Credits and charges without VAT")
    EXEMPT = "exempt", _("Energy bought, exempt from VAT")
    REVERSE_CHARGE = "reverse_charge", _("Energy bought, reverse charge")
    TAKEN_OVER = "taken_over", _("Instalments taken over, taxed before")


class Posting(NamedTuple):
    """A positive amount is credited to the purpose's account, and debited to the customer."""

    purpose: str
    amount: Decimal
    tax: str = ""
    is_vat: bool = False


_COLUMNS = (
    *("id", "key", "kind", "day", "amount", "vat", "reference", "reverses__kind", "reverses__key"),
    *("contract__number", "contract__supplier", "contract__customer__name", "invoice"),
    *("invoice__is_credit_note", "invoice__instalments", "invoice__instalments_vat"),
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
_PURPOSES_BY_KEY = {keys.CASH: Purpose.CASH, keys.BANK_CHARGE: Purpose.BANK_CHARGES}


def postings(period: Period, supplier: Supplier | None) -> Iterator[tuple[Any, list[Posting]]]:
    """Each entry of these days, as a row of `_COLUMNS`, with its postings."""
    entries = LedgerEntry.objects.filter(day__gte=period.start, day__lt=period.stop).order_by("day", "pk")
    if supplier:
        entries = entries.filter(contract__supplier=supplier)
    rows = entries.values_list(*_COLUMNS, named=True)
    for batch in chunks(rows.iterator(BATCH), BATCH):
        yield from _split(batch)


def _split(entries: Sequence[Any]) -> Iterator[tuple[Any, list[Posting]]]:
    nets = _nets(entries)
    for entry in entries:
        parts = _of_invoice(entry, nets[entry.invoice]) if entry.invoice else _of_other(entry)
        yield entry, [part for part in parts if part.amount]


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


def _of_invoice(entry: Any, nets: Sequence[Posting]) -> Iterator[Posting]:
    yield from nets
    deducted, deducted_vat = entry.invoice__instalments, entry.invoice__instalments_vat
    yield Posting(Purpose.VAT, entry.vat + deducted_vat, Tax.SUPPLIES, is_vat=True)
    yield Posting(Purpose.INSTALMENTS, deducted_vat - deducted, Tax.DEDUCTED)
    yield Posting(Purpose.VAT, -deducted_vat, Tax.DEDUCTED, is_vat=True)


def _of_other(entry: Any) -> Iterator[Posting]:
    """An entry that reverses another goes to that one's account.

    An instalment that is taken back is booked as an invoice would deduct it, also one that was taken over.
    """
    kind = entry.kind if entry.kind == Kind.TAKEN_BACK else entry.reverses__kind or entry.kind
    key = entry.reverses__key or entry.key
    purpose = _PURPOSES_BY_KEY.get(key[: key.find(":") + 1]) or _PURPOSES[kind]
    if kind in (Kind.INSTALMENT, Kind.TAKEN_BACK):
        tax = Tax.REQUESTED.value
    elif kind == Kind.OPENING_INSTALMENTS:
        tax = Tax.TAKEN_OVER.value
    elif entry.vat:
        tax = Tax.ADJUSTMENTS.value
    else:
        tax = Tax.NOT_TAXED.value if kind in (Kind.FEE, Kind.GOODWILL) else ""
    yield Posting(purpose, entry.amount - entry.vat, tax)
    # The former system has declared the VAT in the instalments that it requested.
    yield Posting(purpose if tax == Tax.TAKEN_OVER else Purpose.VAT, entry.vat, tax, is_vat=True)
