"""Each contract's billed periods, the instalments that its invoices deduct, and its open items."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal

from billing.invoicing.corrections import open_flags
from billing.invoicing.models import Invoice, LedgerEntry, OpenItem, Settlement
from common.money import ZERO, total
from common.periods import DAY
from contracts.agreements.models import Contract
from tools.upkeep.audit.base import Finding, batches, differs, grouped


def check() -> Iterator[Finding]:
    for contracts in batches(Contract.including_void.only("number", "start", "billed_until")):
        ids = [contract.pk for contract in contracts]
        standing = Invoice.objects.standing().filter(contract__in=ids).defer("snapshot")
        invoices = grouped(standing.order_by("first_day", "pk"), "contract_id")
        entries = grouped(LedgerEntry.objects.filter(contract__in=ids).order_by("pk"), "contract_id")
        items = grouped(OpenItem.objects.filter(contract__in=ids), "contract_id")
        settled = _settled(ids)
        flagged = set(open_flags().filter(invoice__contract__in=ids).values_list("invoice", flat=True))
        for contract in contracts:
            pk = contract.pk
            faults = {
                "periods": _periods(contract, invoices[pk]),
                "instalments": _instalments(invoices[pk], entries[pk], flagged),
                "ledger": _reversals(entries[pk]),
                "open_items": _open_items(entries[pk], items[pk], settled),
            }
            for name, details in faults.items():
                yield from (Finding(name, contract.number, detail) for detail in details)


def _periods(contract: Contract, invoices: Sequence[Invoice]) -> Iterator[str]:
    open_from = contract.billed_until + DAY if contract.billed_until else contract.start
    for invoice in invoices:
        if invoice.first_day > open_from:
            yield f"no invoice covers {open_from} to {invoice.first_day - DAY}"
        elif invoice.first_day < open_from:
            yield f"{invoice.number} overlaps: it begins on {invoice.first_day}, before {open_from}"
        open_from = max(open_from, invoice.last_day + DAY)


def _instalments(
    invoices: Sequence[Invoice], entries: Sequence[LedgerEntry], flagged: Collection[int]
) -> Iterator[str]:
    """A final invoice also deducts what had been requested for the time after it, and not taken back.

    A flagged invoice may still deduct what was taken back after it: its correction will mend that.
    """
    taken_back = {
        entry.reverses_id: entry.pk for entry in entries if entry.kind == LedgerEntry.Kind.TAKEN_BACK
    }
    posted_as = {entry.invoice_id: entry.pk for entry in entries}
    requests = [(entry.towards, entry) for entry in entries if entry.towards and entry.pk not in taken_back]
    deducted: set[int] = set()
    for invoice in invoices:
        if invoice.pk in flagged and posted_as.get(invoice.pk, 0) < max(taken_back.values(), default=0):
            continue
        final_entry = posted_as.get(invoice.pk, 0) if invoice.occasion == Invoice.Occasion.FINAL else 0
        its = [
            entry
            for towards, entry in requests
            if invoice.first_day <= towards and (towards <= invoice.last_day or entry.pk < final_entry)
        ]
        requested = total(entry.amount for entry in its)
        yield from differs(f"the deduction on {invoice.number}", invoice.instalments, requested)
        yield from (f"{entry.key} is deducted twice" for entry in its if entry.pk in deducted)
        deducted.update(entry.pk for entry in its)


def _reversals(entries: Sequence[LedgerEntry]) -> Iterator[str]:
    amounts = {entry.pk: entry.amount for entry in entries}
    for entry in entries:
        if entry.reverses_id and amounts.get(entry.reverses_id) != -entry.amount:
            yield f"{entry.key} does not cancel out the entry that it reverses"


def _settled(contract_ids: Sequence[int]) -> dict[int, Decimal]:
    """How much of each entry is settled, by its id and with its sign."""
    settled: dict[int, Decimal] = defaultdict(Decimal)
    for side, sign in (("debit", 1), ("credit", -1)):
        rows = Settlement.objects.filter(**{f"{side}__contract__in": contract_ids})
        for entry_id, amount in rows.values_list(side, "amount"):
            settled[entry_id] += sign * amount
    return settled


def _open_items(
    entries: Sequence[LedgerEntry], items: Sequence[OpenItem], settled: dict[int, Decimal]
) -> Iterator[str]:
    still_open = {item.pk: item.amount for item in items}
    for entry in entries:
        left = entry.amount - settled.get(entry.pk, 0)
        if not min(entry.amount, ZERO) <= left <= max(entry.amount, ZERO):
            yield f"{entry.key} of {entry.amount} is settled with {entry.amount - left}"
        else:
            yield from differs(f"the open amount of {entry.key}", still_open.get(entry.pk, 0), left)
    balance = total(entry.amount for entry in entries)
    yield from differs("the sum of the open items", total(still_open.values()), balance)
