"""Closings, accruals, write-offs and transfers agree with the ledger and with themselves."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import F, Sum

from billing.accounting.models import Account, Accrual, Closing
from billing.invoicing.models import ClosedDay, LedgerEntry
from common.money import round_cents, total
from common.periods import DAY
from tools.upkeep.audit.base import Finding, differs

Kind = LedgerEntry.Kind


def check() -> Iterator[Finding]:
    for subject, detail in (*_closings(), *_accruals(), *_write_offs(), *_transfers()):
        yield Finding("books", subject, detail)


def _closings() -> Iterator[tuple[str, str]]:
    closed = set(ClosedDay.objects.values_list("day", flat=True))
    for day in sorted(closed ^ set(Closing.objects.values_list("until", flat=True))):
        yield f"the closing of {day}", "is only half stored"
    moved = LedgerEntry.objects.filter(moved_to__isnull=False)
    right = moved.filter(moved_to__in=[day + DAY for day in closed], day__lt=F("moved_to"))
    for key, booked in moved.exclude(pk__in=right).values_list("key", "moved_to"):
        yield key, f"is booked on {booked}, which was never the first open day after its own"


def _accruals() -> Iterator[tuple[str, str]]:
    for accrual in Accrual.objects.order_by("day"):
        posted = total(
            -Decimal(amount) if purpose == Account.Purpose.INSTALMENTS else Decimal(amount)
            for sums in accrual.sums.values()
            for purpose, amount in sums.items()
        )
        listed = accrual.lines.aggregate(left=Sum(F("net") - F("instalments"), default=0))["left"]
        for detail in differs("the sum of its postings", posted, round_cents(listed)):
            yield f"the accrual of {accrual.day}", detail


def _write_offs() -> Iterator[tuple[str, str]]:
    entries = LedgerEntry.objects.filter(kind=Kind.WRITE_OFF).select_related("written_off", "open_item")
    for entry in entries.iterator():
        item = entry.written_off
        if item is None or item.contract_id != entry.contract_id:
            yield entry.key, "writes off no item of its contract"
        elif hasattr(entry, "open_item"):
            yield entry.key, "is open, as if it were the customer's credit"
        elif item.kind not in (Kind.PAYOUT, Kind.TRANSFER):
            share = round_cents(item.vat * entry.amount / item.amount)
            yield from ((entry.key, detail) for detail in differs("its VAT", entry.vat, share))


def _transfers() -> Iterator[tuple[str, str]]:
    sums: dict[tuple[str, bool], Decimal] = defaultdict(Decimal)
    sides = LedgerEntry.objects.filter(kind=Kind.TRANSFER).values_list("key", "reverses__key", "amount")
    for key, undone, amount in sides.iterator():
        sums[(undone or key).rpartition(":")[0], bool(undone)] += amount
    for (key, _is_undone), amount in sums.items():
        if amount:
            yield key, f"its two sides differ by {amount}"
