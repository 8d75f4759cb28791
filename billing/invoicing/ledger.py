"""The customer ledger: posting entries, and settling credits against debits.

Whoever posts holds the contracts' row locks (`lock_contracts`), so one contract's open items are
only ever changed by one transaction at a time.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, Sum

from billing.invoicing.lineage import Lineage
from billing.invoicing.models import LedgerEntry, OpenItem, Settlement
from common.framework.bulk import insert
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
    """
    if not entries:
        return
    items = _enter(entries)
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
    reopened = {freed: old for freed, old in items.freed if items.has_grown(freed)}
    for pk in reopened:
        items.items[pk].due_on = max(items.items[pk].due_on, due_on)
    items.save()
    return reopened


def settled_with(entry_ids: Collection[int]) -> set[int]:
    """The ids of the entries that settle these, or are settled by them."""
    return {entry.pk for pair in _settlements(entry_ids) for entry in pair}.difference(entry_ids)


def _settlements(entry_ids: Collection[int]) -> dict[tuple[LedgerEntry, LedgerEntry], Decimal]:
    """By debit and credit, less what was taken back."""
    settled: dict[tuple[LedgerEntry, LedgerEntry], Decimal] = defaultdict(Decimal)
    earlier = Settlement.objects.filter(Q(debit__in=entry_ids) | Q(credit__in=entry_ids))
    for settlement in earlier.select_related("debit", "credit").order_by("pk"):
        settled[settlement.debit, settlement.credit] += settlement.amount
    return {pair: amount for pair, amount in settled.items() if amount}


def _enter(entries: Sequence[LedgerEntry]) -> "_Items":
    """Stores `entries`, and cancels out those that they reverse."""
    contract_ids = {entry.contract_id for entry in entries}
    lock_contracts(contract_ids)
    items = _Items(
        OpenItem.objects.filter(contract__in=contract_ids), day=max(entry.day for entry in entries)
    )
    insert(entries)
    items.unsettle([entry.reverses_id for entry in entries if entry.reverses_id])
    for entry in entries:
        items.change(entry, entry.amount)
    for entry in entries:
        if entry.reverses_id:
            items.settle(entry.pk, entry.reverses_id)
    return items


@transaction.atomic(savepoint=False)
def call_back(entry_ids: Collection[int], *, on: date) -> None:
    """These items are no longer with the bank: the debit or transfer for them will not happen."""
    contract_ids = set(LedgerEntry.objects.filter(pk__in=entry_ids).values_list("contract", flat=True))
    lock_contracts(contract_ids)
    OpenItem.objects.filter(pk__in=entry_ids).update(in_transit=False)
    items = _Items(OpenItem.objects.filter(contract__in=contract_ids), day=on)
    items.settle_the_rest()
    items.save()


class _Items:
    """The open items of some contracts, changed in memory and then stored together."""

    def __init__(self, stored: Iterable[OpenItem], *, day: date) -> None:
        self.day = day
        self.items = {item.pk: item for item in stored}
        self.before = {pk: (item.amount, item.in_transit) for pk, item in self.items.items()}
        self.settlements: list[Settlement] = []
        self.freed: list[tuple[int, int]] = []  # an entry, and the reversed one that it had settled

    def change(self, entry: LedgerEntry, amount: Decimal) -> None:
        if entry.pk not in self.items:
            self.items[entry.pk] = OpenItem(
                entry_id=entry.pk, contract_id=entry.contract_id, due_on=entry.due_on, amount=ZERO
            )
        self.items[entry.pk].amount += amount

    def unsettle(self, entry_ids: Collection[int]) -> None:
        if not entry_ids:
            return
        for (debit, credit), amount in _settlements(entry_ids).items():
            self.settlements.append(Settlement(debit=debit, credit=credit, amount=-amount, day=self.day))
            self.change(debit, amount)
            self.change(credit, -amount)
            self.freed.append((credit.pk, debit.pk) if debit.pk in entry_ids else (debit.pk, credit.pk))

    def has_grown(self, entry_id: int) -> bool:
        before, _ = self.before.get(entry_id, (ZERO, False))
        return abs(self.items[entry_id].amount) > abs(before)

    def settle(self, one_id: int, other_id: int, *, arrived: bool = False) -> None:
        if one_id not in self.items or other_id not in self.items:
            return
        if self.items[one_id].contract_id != self.items[other_id].contract_id:
            raise ValueError("Entries of two contracts cannot settle each other")
        credit, debit = sorted((self.items[one_id], self.items[other_id]), key=lambda item: item.amount)
        if (amount := min(debit.amount, -credit.amount)) > 0:
            self.settlements.append(
                Settlement(debit_id=debit.pk, credit_id=credit.pk, amount=amount, day=self.day)
            )
            debit.amount -= amount
            credit.amount += amount
        if arrived:
            self.items[other_id].in_transit = False

    def settle_the_rest(self) -> None:
        by_contract = defaultdict(list)
        for item in sorted(self.items.values(), key=lambda item: (item.due_on, item.pk)):
            if item.amount and not item.in_transit:
                by_contract[item.contract_id].append(item.pk)
        for entry_ids in by_contract.values():
            self.settle_among(entry_ids)

    def settle_among(self, entry_ids: Sequence[int]) -> None:
        items = [self.items[pk] for pk in entry_ids]
        for credit in [item for item in items if item.amount < 0]:
            for debit in items:
                if credit.amount and debit.amount > 0:
                    self.settle(credit.pk, debit.pk)

    def save(self) -> None:
        changed = [i for pk, i in self.items.items() if self.before.get(pk) != (i.amount, i.in_transit)]
        insert(self.settlements)
        if outdated := [item.pk for item in changed if item.pk in self.before]:
            OpenItem.objects.filter(pk__in=outdated).delete()
        insert([item for item in changed if item.amount])
