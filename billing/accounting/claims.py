"""Giving up on a claim: writing it off, and taking that back."""

from collections.abc import Collection, Sequence
from datetime import date

from django.db import transaction

from billing.invoicing import ledger, write_offs
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import dunning, recalling
from billing.payments.account_status import AccountStatus, status_of
from billing.payments.models import Order
from common.messages import RefusedError, message
from contracts.agreements.models import Contract


def free_debts(status: AccountStatus) -> list[OpenItem]:
    """Those that are beyond doubt, in no payment plan, and not in a file that has gone to the bank."""
    if status.awaits_bank or status.awaits_reversal:
        return []
    orders = Order.objects.filter(contract=status.contract, state=Order.State.SUBMITTED)
    held = set(orders.filter(file__fetched_at__isnull=False).values_list("item", flat=True)) | status.flagged
    held |= {item.pk for item in status.progress.items} if status.progress else set()
    return [item for item in status.items if item.amount > 0 and item.pk not in held]


def take_hold_of(contract: Contract, entry_ids: Collection[int], *, on: date) -> list[OpenItem]:
    """Locks the contract, and takes the debits for these items out of files that nobody has fetched."""
    ledger.lock_contracts([contract.pk])
    recalling.recall_items(entry_ids, on=on)
    items = [item for item in free_debts(status_of(contract, on=on)) if item.pk in entry_ids]
    if not items or len(items) < len(set(entry_ids)):
        raise RefusedError(message("An item is no longer open, or is with the bank, in a plan or in doubt."))
    return items


def entries_for(items: Sequence[OpenItem], *, on: date) -> list[LedgerEntry]:
    """The write-offs of all that is open of them, unsaved."""
    return [write_offs.write_off(item.entry, item.amount, on=on) for item in items]


@transaction.atomic
def write_off(contract: Contract, entry_ids: Collection[int], *, on: date) -> list[LedgerEntry]:
    """The customer is not told, since the claim is not waived: money that comes later revives it."""
    entries = entries_for(take_hold_of(contract, entry_ids, on=on), on=on)
    ledger.post(entries)
    dunning.close_if_void(contract, on=on)
    return entries


@transaction.atomic
def revive(contract: Contract, entry_ids: Collection[int], *, on: date) -> list[LedgerEntry]:
    """Takes back what stands of these items' write-offs. They are debited or dunned again."""
    ledger.lock_contracts([contract.pk])
    standing = write_offs.standing([contract.pk]).filter(written_off__in=entry_ids)
    if not (entries := [write_offs.revival(entry, on=on, for_good=True) for entry in standing]):
        raise RefusedError(message("Nothing of this is written off any more."))
    ledger.post(entries)
    dunning.revive(contract, since=min(entry.day for entry in standing), on=on)
    return entries
