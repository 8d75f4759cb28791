"""How credits settle debits. Only `billing.invoicing.ledger` calls this, under the contracts' locks."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Q

from billing.invoicing import write_offs
from billing.invoicing.closed_days import first_open_day
from billing.invoicing.lineage import Lineage
from billing.invoicing.models import LedgerEntry, OpenItem, Settlement
from common.framework.bulk import insert
from common.money import ZERO, total


def settlements_of(entry_ids: Collection[int]) -> dict[tuple[LedgerEntry, LedgerEntry], Decimal]:
    """By debit and credit, less what was taken back."""
    settled: dict[tuple[LedgerEntry, LedgerEntry], Decimal] = defaultdict(Decimal)
    earlier = Settlement.objects.filter(Q(debit__in=entry_ids) | Q(credit__in=entry_ids))
    for settlement in earlier.select_related("debit", "credit").order_by("pk"):
        settled[settlement.debit, settlement.credit] += settlement.amount
    return {pair: amount for pair, amount in settled.items() if amount}


class OpenItems:
    """The open items of some contracts, changed in memory and then stored together."""

    def __init__(self, contract_ids: Collection[int], *, day: date) -> None:
        self.contract_ids, self.first_open, self.on = contract_ids, first_open_day(), day
        self.day = max(day, self.first_open)
        self.items = {item.pk: item for item in OpenItem.objects.filter(contract__in=contract_ids)}
        self.before = {pk: (item.amount, item.in_transit) for pk, item in self.items.items()}
        self.settlements: list[Settlement] = []
        self.freed: list[tuple[int, int]] = []  # an entry, and the reversed one that it had settled
        self.revived: set[int] = set()
        self._not_before: dict[int, date] = {}  # by contract: money dated back does not date a write-off back
        self.given_up: dict[int, Decimal] = defaultdict(Decimal)  # what was written off of reversed entries

    def enter(self, entries: Sequence[LedgerEntry]) -> None:
        """Stores them, and cancels out what they reverse or write off."""
        for entry in entries:
            entry.moved_to = self.first_open if entry.day < self.first_open else None
        insert(entries)
        self.unsettle([entry.reverses_id for entry in entries if entry.reverses_id])
        for entry in entries:
            self.change(entry, entry.amount)
        for entry in entries:
            if target := entry.reverses_id or entry.written_off_id:
                self.settle(entry.pk, target)

    def change(self, entry: LedgerEntry, amount: Decimal) -> None:
        if entry.pk not in self.items:
            self.items[entry.pk] = OpenItem(
                entry_id=entry.pk, contract_id=entry.contract_id, due_on=entry.due_on, amount=ZERO
            )
        self.items[entry.pk].amount += amount

    def unsettle(self, entry_ids: Collection[int]) -> None:
        if not entry_ids:
            return
        self._store_settlements()  # a revival may just have undone some
        for (debit, credit), amount in settlements_of(entry_ids).items():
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
        self._settle_oldest_first()
        if self.freed or self.revived or any(item.amount < 0 for item in self.items.values()):
            self._follow_write_offs()

    def _settle_oldest_first(self) -> None:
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

    def revive_what_is_reversed(self, entries: Sequence[LedgerEntry]) -> None:
        """A write-off goes with its item. Were it only freed, it would be a credit to the customer."""
        if reversed_ids := {entry.reverses_id for entry in entries if entry.reverses_id}:
            for write_off in write_offs.standing(self.contract_ids):
                if write_off.written_off_id in reversed_ids:
                    self.given_up[write_off.written_off_id] -= write_off.amount
                    self._revive(write_off)

    def revive_what_is_paid(self, entry_ids: set[int]) -> None:
        """So that money can reach them. `settle_the_rest` writes off again what it leaves open."""
        if not_open := entry_ids - self.items.keys():
            for write_off in write_offs.standing(self.contract_ids):
                if write_off.written_off_id in not_open:
                    self._revive(write_off)
                    self.revived.add(write_off.written_off_id)

    def pass_write_offs_on(self, reissues: Sequence[LedgerEntry], lineage: Lineage) -> None:
        """As much stays written off of corrected invoices as was before. What they add is owed."""
        for new in reissues:
            for old in sorted(self.given_up.keys() & set(lineage.predecessors(new.pk))):
                self.given_up[old] -= self._write_off(new, at_most=self.given_up[old])

    def _follow_write_offs(self) -> None:
        """A credit that is over revives what was written off. What it does not pay is written off again."""
        open_again = self.revived | {pk for pk, _reversed in self.freed}
        again = set()
        for write_off, item in write_offs.in_force(self.contract_ids):
            its = [i for i in self.items.values() if i.contract_id == item.contract_id and not i.in_transit]
            if item.pk in open_again:
                again.add(item)
            if not hasattr(write_off, "reversal") and total(i.amount for i in its) < 0:
                self._revive(write_off)
                self.settle_among([*(i.pk for i in its if i.amount < 0), item.pk])
                again.add(item)
        for item in sorted(again, key=lambda item: item.pk):
            self._write_off(item, at_most=item.amount)

    def _revive(self, write_off: LedgerEntry) -> None:
        freed, contract_id = list(self.freed), write_off.contract_id
        on = self._not_before[contract_id] = max(write_off.day, self._not_before.get(contract_id, self.on))
        self.enter([write_offs.revival(write_off, on=on)])
        self.freed = freed

    def _write_off(self, entry: LedgerEntry, *, at_most: Decimal) -> Decimal:
        item = self.items.get(entry.pk)
        if item is None or item.in_transit or (amount := min(item.amount, at_most)) <= 0:
            return ZERO
        self.enter([write_offs.write_off(entry, amount, on=self._not_before.get(entry.contract_id, self.on))])
        return amount

    def _store_settlements(self) -> None:
        insert(self.settlements)
        self.settlements = []

    def save(self) -> None:
        changed = [i for pk, i in self.items.items() if self.before.get(pk) != (i.amount, i.in_transit)]
        self._store_settlements()
        if outdated := [item.pk for item in changed if item.pk in self.before]:
            OpenItem.objects.filter(pk__in=outdated).delete()
        insert([item for item in changed if item.amount])
