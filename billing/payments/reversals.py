"""Finds the transaction that a bank's reversal undoes, and undoes what was booked from it."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.payments import booking, doubts, keys, returns
from billing.payments.models import BankTransaction, Booking, Order
from billing.payments.references import References
from billing.payments.unbooking import reversing, standing
from common.messages import RefusedError, message

State = BankTransaction.State

_MOST_CANDIDATES = 200


def candidates(reversal: BankTransaction) -> QuerySet[BankTransaction]:
    """The same amount the other way, on that account, not later, and not reversed yet. The latest first."""
    returned = LedgerEntry.objects.filter(
        bookings__transaction=OuterRef("pk"), key__startswith=keys.ORDER, reversal__isnull=False
    )
    return (
        BankTransaction.objects.filter(
            ~Exists(returned) | Q(is_lump=True),
            statement__account=reversal.statement.account_id,
            amount=-reversal.amount,
            currency=reversal.currency,
            booked_on__lte=reversal.booked_on,
            state__in=[State.OPEN, State.MATCHED, State.SET_ASIDE],
            reversal=None,
        )
        .exclude(pk=reversal.pk)
        .order_by("-booked_on", "-pk")
    )


def likely(reversal: BankTransaction) -> list[BankTransaction]:
    """For a clerk to choose from: those of the same payer or with the same references first."""
    tied = _tied(reversal)
    return [*tied, *(one for one in candidates(reversal)[:_MOST_CANDIDATES] if one not in tied)]


def original_of(reversal: BankTransaction, references: References) -> BankTransaction | None:
    """What it reverses, if that is certain. Of several that are alike, one that is not booked."""
    found = [one for one in _tied(reversal) if not doubts.differ(reversal, one)]
    for is_same in _TIES:
        if closer := [one for one in found if is_same(reversal, one)]:
            found = closer
            break
    if not found:
        return None
    booked = {shares for one in found if (shares := _shares(one))}
    alike = len({(one.iban, one.name, _words(one.text), one.end_to_end_id) for one in found}) == 1
    if len(booked) > 1 or not (alike or all(one.state == State.MATCHED for one in found)):
        return None
    mentions = references.find([reversal.searched_text, found[0].searched_text])
    named, meant = mentions[reversal.searched_text].contracts, mentions[found[0].searched_text].contracts
    meant = meant | {pk for shares in booked for pk, _ in shares}
    if named and named.isdisjoint(meant):
        return None
    return min(found, key=lambda one: one.state == State.MATCHED)


def is_for_a_double(reversal: BankTransaction) -> bool:
    """Whether the bank has booked an order twice and takes one back, which is no return of the order."""
    if reversal.return_reason not in ("", returns.DUPLICATE):
        return False
    return candidates(reversal).filter(end_to_end_id__iexact=reversal.end_to_end_id).count() > 1


def undo(reversal: BankTransaction, original: BankTransaction) -> None:
    """Takes the reversal out of the queue. Raises `RefusedError` before it has changed anything."""
    entries = list(standing(original))
    if original.state != State.MATCHED:
        original.state = reversal.state = State.CANCELLED
        original.save(update_fields=["state"])
    else:
        ledger.lock_contracts({entry.contract_id for entry in entries})
        _undo_entries(reversal, original, entries)
        reversal.state = State.MATCHED
    reversal.reverses = original
    reversal.save(update_fields=["state", "reverses"])


def _undo_entries(
    reversal: BankTransaction, original: BankTransaction, entries: Sequence[LedgerEntry]
) -> None:
    on, reference = reversal.booked_on, reversal.text or reversal.name
    if entries and all(entry.key.startswith(keys.TRANSFER) for entry in entries):
        _post(reversal, [booking.reversal(entry, on=on, reference=reference) for entry in entries])
    elif len(entries) == 1 and (order := _order_of(entries[0])):
        booking.take_back([booking.Return(reversal, order)])
    elif order := _returned_by(original):
        # The order stays returned, as the customer was told. Its money counts as a payment for its item.
        fees = [entry for entry in entries if entry.kind == LedgerEntry.Kind.FEE]
        waiver = LedgerEntry.Kind.GOODWILL
        _post(reversal, [booking.reversal(fee, on=on, reference=fee.reference, kind=waiver) for fee in fees])
        booking.receive([booking.Receipt(reversal, order.contract_id, order.amount, [order.item_id])])
    else:
        raise RefusedError(message("What was booked from this transaction cannot be reversed as a whole."))


def _post(reversal: BankTransaction, entries: Sequence[LedgerEntry]) -> None:
    ledger.post(entries)
    Booking.objects.bulk_create(Booking(transaction=reversal, entry=entry) for entry in entries)


def _shares(transaction: BankTransaction) -> frozenset[tuple[int, Decimal]]:
    return frozenset(standing(transaction).values_list("contract", "amount"))


def _order_of(entry: LedgerEntry) -> Order | None:
    if not entry.key.startswith(keys.ORDER):
        return None
    return Order.objects.filter(end_to_end_id=keys.order_id(entry.key)).first()


def _returned_by(transaction: BankTransaction) -> Order | None:
    undone = LedgerEntry.objects.filter(reversal__in=reversing(transaction))
    entry = undone.filter(key__startswith=keys.ORDER).first()
    return _order_of(entry) if entry else None


def _tied(reversal: BankTransaction) -> list[BankTransaction]:
    """The candidates that share more with it than the amount."""
    shared = Q(pk=None)
    for name in ("reference", "end_to_end_id", "batch_id", "message_id", "iban", "name", "text", "documents"):
        if value := getattr(reversal, name):
            shared |= Q(**{name: value})
    if numbers := re.findall(r"\d{5,}", reversal.text):
        shared |= Q(text__contains=numbers[0])
    found = candidates(reversal).filter(shared)[:_MOST_CANDIDATES]
    return [one for one in found if any(is_same(reversal, one) for is_same in _TIES)]


def _same_reference(reversal: BankTransaction, other: BankTransaction) -> bool:
    names = ["reference", "end_to_end_id", *(["batch_id", "message_id"] if other.is_lump else [])]
    return any(getattr(other, name) and getattr(other, name) == getattr(reversal, name) for name in names)


def _same_text(reversal: BankTransaction, other: BankTransaction) -> bool:
    """A bank may add a word like "Storno". A text such as "Strom" says nothing without the payer."""
    quoted = _words(f"{other.text} {other.documents}")
    is_telling = re.search(r"\d{5}|[A-Z]\d", quoted) or _same_payer(reversal, other)
    return bool(quoted and is_telling) and f" {quoted} " in f" {_words(reversal.searched_text)} "


def _same_payer(reversal: BankTransaction, other: BankTransaction) -> bool:
    if reversal.booked_on - other.booked_on > doubts.REVERSED_WITHIN:
        return False
    if reversal.iban and other.iban:
        return reversal.iban == other.iban
    return bool(other.name) and reversal.name == other.name


def _words(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.upper()))


_TIES: list[Callable[[BankTransaction, BankTransaction], bool]] = [_same_reference, _same_text, _same_payer]
