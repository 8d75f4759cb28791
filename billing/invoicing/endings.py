"""Keeps a contract's account in step with its days, whenever and however they are entered or moved."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, Q

from billing.invoicing import corrections, ledger
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import Hold, Invoice, LedgerEntry
from billing.invoicing.signals import items_will_change
from common.framework.signals import Ends
from common.periods import month_start
from contracts.agreements.models import Contract

Kind = LedgerEntry.Kind

REQUESTED_AGAIN = "instalment-again:"  # begins the key; the id of the entry that was taken back follows
_FOR_GOOD = ":for-good"  # ends the key of a reversal after which the instalment is not requested again
_VOIDED = "voided:"  # begins the key of a reversal that holds only while its contract is void


@transaction.atomic
def on_ends_changed(ends: Ends, **kwargs: Any) -> None:
    ledger.lock_contracts(ends.contract_ids)
    follow_ends(ends.contract_ids, on=ends.on)
    for contract in Contract.including_void.filter(pk__in=ends.contract_ids, void=True):
        _leave_nothing_owed(contract, on=ends.on)
    _post_again_what_was_voided(ends.contract_ids, on=ends.on)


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
    wanted = [
        e
        for e in entries
        if hasattr(e, "reversal") and _is_owed(e) and not e.reversal.key.endswith(_FOR_GOOD)
    ]
    reversals = [_reversal(entry, Kind.TAKEN_BACK, on=on) for entry in _not_deducted_for_good(standing)]
    _post([*reversals, *_requests_again(wanted, on=on)], on=on)


def follow_start(contract: Contract, *, on: date) -> None:
    """After the first day that is billed here has moved. The caller holds the contract's lock.

    No invoice would deduct an instalment towards an earlier day, so it is taken back, and requested again
    if its month still has a day of supply.
    """
    early = contract.entries.filter(towards__lt=contract.open_from, reversal=None)
    early = early.exclude(kind=Kind.OPENING_INSTALMENTS)  # these are spread anew
    _post([_reversal(entry, Kind.TAKEN_BACK, on=on) for entry in early], on=on)
    follow_ends([contract.pk], on=on)


def take_back_instalments(entries: Iterable[LedgerEntry], *, on: date) -> None:
    """For requests that should never have been made. The caller holds the contracts' locks."""
    reversals = [_reversal(entry, Kind.TAKEN_BACK, on=on) for entry in entries]
    for reversal in reversals:
        reversal.key += _FOR_GOOD
    _post(reversals, on=on)


def _is_owed(entry: LedgerEntry) -> bool:
    """Whether its month has a day of supply that is billed here."""
    contract = entry.contract
    if entry.towards and month_start(entry.towards, 1) <= contract.open_from:
        return False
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
                towards=max(entry.towards or date.min, entry.contract.open_from),
            )


def _leave_nothing_owed(contract: Contract, *, on: date) -> None:
    """For a contract that never came about: waives its fees and cancels its invoices.

    One that was made in error loses its goodwill credits too, which would else be paid out.
    """
    Hold.objects.filter(contract=contract).delete()
    kinds = [Kind.FEE, Kind.GOODWILL] if contract.is_made_in_error else [Kind.FEE]
    entries = contract.entries.filter(kind__in=kinds, reversal=None, reverses=None)
    reversals = [_reversal(entry, Kind.GOODWILL, on=on) for entry in entries]
    for reversal in reversals:
        reversal.key = f"{_VOIDED}{reversal.reverses_id}"
    _post(reversals, on=on)
    corrections.correct(contract, on=on, since=contract.start)


def _post_again_what_was_voided(contract_ids: Collection[int], *, on: date) -> None:
    voided = LedgerEntry.objects.filter(
        contract__in=contract_ids, contract__void=False, reversal__key__startswith=_VOIDED
    )
    by_key = {f"{entry.key.partition(':')[0]}:again-{entry.pk}": entry for entry in voided}
    posted = set(LedgerEntry.objects.filter(key__in=by_key).values_list("key", flat=True))
    ledger.post([copy_of(entry, key=key, on=on) for key, entry in by_key.items() if key not in posted])


def copy_of(entry: LedgerEntry, *, key: str, on: date) -> LedgerEntry:
    """An unsaved fee or credit like this one. `key` begins as the entry's does, which names its purpose."""
    kept = {name: getattr(entry, name) for name in ("contract_id", "kind", "amount", "vat", "reference")}
    return LedgerEntry(key=key, day=on, due_on=on + PAYMENT_TERM if entry.amount > 0 else on, **kept)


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
