"""The entries that write an item off with its VAT, and those that revive it."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from uuid import uuid4

from django.db.models import QuerySet

from billing.invoicing.models import LedgerEntry, Settlement
from common.money import ZERO, round_cents

Kind = LedgerEntry.Kind

# Begins the key of a reversal that the ledger has made by itself. The item still counts as given up.
_FOR_NOW = "revived:"


def standing(contract_ids: Collection[int]) -> QuerySet[LedgerEntry]:
    return _all(contract_ids).filter(reversal=None)


def _all(contract_ids: Collection[int]) -> QuerySet[LedgerEntry]:
    entries = LedgerEntry.objects.filter(contract__in=contract_ids, written_off__isnull=False)
    return entries.select_related("written_off", "reversal").order_by("pk")


def in_force(contract_ids: Collection[int]) -> list[tuple[LedgerEntry, LedgerEntry]]:
    """With their items: those that stand, and those revived by money and not since by a clerk."""
    entries = list(_all(contract_ids))
    taken_back = {
        entry.written_off_id: entry.pk
        for entry in entries
        if hasattr(entry, "reversal") and not entry.reversal.key.startswith(_FOR_NOW)
    }
    return [
        (entry, item)
        for entry in entries
        if (item := entry.written_off)
        and (not hasattr(entry, "reversal") or entry.pk > taken_back.get(item.pk, 0))
    ]


def vat_in(item: LedgerEntry, amount: Decimal) -> Decimal:
    """The VAT in a part of an item.

    Money that was paid out or transferred is owed again only once the credit behind it is undone, and so
    has that credit's share of VAT.
    """
    if item.kind in (Kind.PAYOUT, Kind.TRANSFER):
        undone = Settlement.objects.filter(debit=item, amount__lt=0).exclude(credit__kind=Kind.WRITE_OFF)
        item = last.credit if (last := undone.select_related("credit").order_by("pk").last()) else item
    return round_cents(item.vat * amount / item.amount) if item.amount else ZERO


def write_off(item: LedgerEntry, amount: Decimal, *, on: date) -> LedgerEntry:
    day = max(on, item.day)
    return LedgerEntry(
        contract_id=item.contract_id,
        key=f"write-off:{item.pk}:{uuid4().hex[:12]}",
        kind=Kind.WRITE_OFF,
        day=day,
        due_on=day,
        amount=-amount,
        vat=-vat_in(item, amount),
        reference=item.reference,
        written_off=item,
    )


def revival(entry: LedgerEntry, *, on: date, for_good: bool = False) -> LedgerEntry:
    day = max(on, entry.day)
    return LedgerEntry(
        contract_id=entry.contract_id,
        key=f"{'reversal:' if for_good else _FOR_NOW}{entry.pk}",
        kind=Kind.REVIVED,
        day=day,
        due_on=day,
        amount=-entry.amount,
        vat=-entry.vat,
        reference=entry.reference,
        reverses=entry,
    )
