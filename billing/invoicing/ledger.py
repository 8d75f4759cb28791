"""The customer ledger: posting entries, and settling credits against debits.

Whoever posts holds the contracts' row locks (`lock_contracts`), so one contract's open items are
only ever changed by one transaction at a time.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Sum

from billing.invoicing.lineage import Lineage
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.invoicing.open_items import OpenItems, settlements_of
from common.money import ZERO, round_cents
from contracts.agreements.models import Contract


def lock_contracts(contract_ids: Collection[int]) -> None:
    """Until the transaction ends. Always in the order of ids, so that two of them cannot deadlock."""
    contracts = Contract.including_void.filter(pk__in=contract_ids).order_by("pk")
    list(contracts.select_for_update(no_key=True).values_list("pk"))


def balances(contract_ids: Collection[int] | None = None) -> dict[int, Decimal]:
    """By contract id; positive means that the customer owes. Without entries a contract is not listed."""
    entries = LedgerEntry.objects.all()
    if contract_ids is not None:
        entries = entries.filter(contract__in=contract_ids)
    return {pk: round_cents(sum_) for pk, sum_ in entries.values_list("contract").annotate(Sum("amount"))}


def balance(contract: Contract) -> Decimal:
    return balances([contract.pk]).get(contract.pk, round_cents(ZERO))


@transaction.atomic(savepoint=False)
def post(entries: Sequence[LedgerEntry], *, meant_for: Mapping[str, Sequence[int]] | None = None) -> None:
    """Stores `entries`, then settles each contract's credits against its debits, oldest due first.

    An entry that `reverses` another first frees whatever that one had settled, and then cancels it out.
    `meant_for` maps an entry's key to the ids of the entries that it settles before any other, even
    if they are in transit. A key that was posted before raises `IntegrityError`.
    What is dated on a closed day keeps its date, and is booked on the first open one.
    """
    if not entries:
        return
    items = _enter(entries)
    items.revive_what_is_paid({pk for targets in (meant_for or {}).values() for pk in targets})
    for entry in entries:
        for target in (meant_for or {}).get(entry.key, ()):
            items.settle(entry.pk, target, arrived=True)
    items.settle_the_rest()
    items.save()


@transaction.atomic(savepoint=False)
def post_correction(
    cancellations: Sequence[LedgerEntry], reissues: Sequence[LedgerEntry], *, due_on: date
) -> dict[int, int]:
    """Posts both, and moves what had settled each cancelled invoice to the invoices that replace it.

    What is over or lacking stays within the correction before it reaches any other item. Returns the
    entries that are left open again, which fall due on `due_on`, each with the one that it had settled.
    """
    items = _enter([*cancellations, *reissues])
    lineage = Lineage({entry.contract_id for entry in cancellations})
    for new in reissues:
        for freed, old in items.freed:
            if old in lineage.predecessors(new.pk):
                items.settle(new.pk, freed)
    items.settle_among([*(freed for freed, _ in items.freed), *(entry.pk for entry in reissues)])
    items.settle_the_rest()
    items.pass_write_offs_on(reissues, lineage)
    reopened = {freed: old for freed, old in items.freed if items.has_grown(freed)}
    for pk in reopened:
        items.items[pk].due_on = max(items.items[pk].due_on, due_on)
    items.save()
    return reopened


def settled_with(entry_ids: Collection[int]) -> set[int]:
    """The ids of the entries that settle these, or are settled by them."""
    return {entry.pk for pair in settlements_of(entry_ids) for entry in pair}.difference(entry_ids)


def _enter(entries: Sequence[LedgerEntry]) -> OpenItems:
    """Stores `entries`, and cancels out those that they reverse."""
    contract_ids = {entry.contract_id for entry in entries}
    lock_contracts(contract_ids)
    items = OpenItems(contract_ids, day=max(entry.day for entry in entries))
    items.revive_what_is_reversed(entries)
    items.enter(entries)
    return items


@transaction.atomic(savepoint=False)
def call_back(entry_ids: Collection[int], *, on: date) -> None:
    """These items are no longer with the bank: the debit or transfer for them will not happen."""
    contract_ids = set(LedgerEntry.objects.filter(pk__in=entry_ids).values_list("contract", flat=True))
    lock_contracts(contract_ids)
    OpenItem.objects.filter(pk__in=entry_ids).update(in_transit=False)
    items = OpenItems(contract_ids, day=on)
    items.settle_the_rest()
    items.save()
