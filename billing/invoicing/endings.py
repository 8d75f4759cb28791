"""Keeps a contract's account in step with its end, whenever and however that is entered or moved."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, Q

from billing.invoicing import corrections, ledger
from billing.invoicing.models import Hold, Invoice, LedgerEntry
from billing.invoicing.signals import items_will_change
from common.framework.signals import Ends
from common.periods import month_start
from contracts.agreements.models import Contract

Kind = LedgerEntry.Kind

REQUESTED_AGAIN = "instalment-again:"  # begins the key; the id of the entry that was taken back follows


@transaction.atomic
def on_ends_changed(ends: Ends, **kwargs: Any) -> None:
    ledger.lock_contracts(ends.contract_ids)
    follow_ends(ends.contract_ids, on=ends.on)
    for contract in Contract.including_void.filter(pk__in=ends.contract_ids, void=True):
        _leave_nothing_owed(contract, on=ends.on)


def follow_ends(contract_ids: Collection[int], *, on: date) -> None:
    """Takes back the instalments for months after the end, and requests again those that no longer are.

    Safe to repeat. The caller holds the contracts' locks. An invoice that has deducted such an instalment
    is flagged by the same change of the end, and its correction deducts only what stands.
    """
    in_question = Q(reversal__isnull=False) | Q(towards__gt=F("contract__end")) | Q(contract__void=True)
    requests = LedgerEntry.objects.filter(in_question, contract__in=contract_ids, towards__isnull=False)
    if not (entries := sorted(requests.select_related("contract", "reversal"), key=lambda entry: entry.pk)):
        return
    standing = [e for e in entries if not hasattr(e, "reversal") and not _is_owed(e)]
    wanted = [e for e in entries if hasattr(e, "reversal") and _is_owed(e)]
    reversals = [_reversal(entry, Kind.TAKEN_BACK, on=on) for entry in _not_deducted_for_good(standing)]
    _post([*reversals, *_requests_again(wanted, on=on)], on=on)


def _is_owed(entry: LedgerEntry) -> bool:
    """Whether its month has a day of supply that is billed here."""
    contract = entry.contract
    if contract.end is None or entry.towards is None:
        return True
    has_days = not contract.void and contract.end != contract.billed_until
    return has_days and month_start(entry.towards) <= contract.end


def _not_deducted_for_good(entries: list[LedgerEntry]) -> list[LedgerEntry]:
    """A final invoice for this very end has deducted whatever was requested before it, and is right."""
    finals = Invoice.objects.standing().filter(
        contract__in={entry.contract_id for entry in entries},
        contract__void=False,
        occasion=Invoice.Occasion.FINAL,
        last_day=F("contract__end"),
    )
    posted_as = dict(finals.values_list("contract", "entry"))
    return [entry for entry in entries if entry.pk > posted_as.get(entry.contract_id, 0)]


def _requests_again(entries: list[LedgerEntry], *, on: date) -> Iterator[LedgerEntry]:
    by_key = {f"{REQUESTED_AGAIN}{entry.pk}": entry for entry in entries}
    posted = set(LedgerEntry.objects.filter(key__in=by_key).values_list("key", flat=True))
    for key, entry in by_key.items():
        if key not in posted:
            day = max(on, entry.reversal.day)
            yield LedgerEntry(
                contract_id=entry.contract_id,
                key=key,
                kind=Kind.INSTALMENT,
                day=day,
                due_on=entry.due_on,  # it was owed all along; payments tell the customer before they act
                amount=entry.amount,
                vat=entry.vat,
                reference=entry.reference,
                towards=entry.towards,
            )


def _leave_nothing_owed(contract: Contract, *, on: date) -> None:
    """For a contract that never came about: waives its fees and cancels its invoices."""
    Hold.objects.filter(contract=contract).delete()
    fees = contract.entries.filter(kind=Kind.FEE, reversal=None, reverses=None)
    _post([_reversal(fee, Kind.GOODWILL, on=on) for fee in fees], on=on)
    corrections.correct(contract, on=on, since=contract.start)


def _reversal(entry: LedgerEntry, kind: Kind, *, on: date) -> LedgerEntry:
    day = max(on, entry.day)
    return LedgerEntry(
        contract_id=entry.contract_id,
        key=f"reversal:{entry.pk}",
        kind=kind,
        day=day,
        due_on=day,
        amount=-entry.amount,
        vat=-entry.vat,
        reference=entry.reference,
        reverses=entry,
    )


def _post(entries: list[LedgerEntry], *, on: date) -> None:
    """First takes the debits for what is reversed out of the files that have not gone to the bank."""
    if reversed_ids := {entry.reverses_id for entry in entries if entry.reverses_id}:
        items_will_change.send(LedgerEntry, entry_ids=reversed_ids, on=on)
    ledger.post(entries)
