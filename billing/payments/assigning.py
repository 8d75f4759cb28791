"""The queue of transactions that could not be matched: suggestions, and what a clerk decides."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet
from django.db.transaction import atomic

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import batch_reversals, booking, importing, keys, matching, reversals, unbooking
from billing.payments.models import BankTransaction, Order
from billing.payments.references import References
from common.messages import Message, RefusedError, message
from common.money import ZERO, round_cents, total
from contracts.agreements.models import Contract
from contracts.users.models import User

MOST_SUGGESTIONS = 8
_CANDIDATES = 50

State = BankTransaction.State


@dataclass(frozen=True)
class Suggestion:
    contract: Contract
    balance: Decimal
    reasons: list[Message]


def suggestions(transaction: BankTransaction) -> list[Suggestion]:
    """The likeliest contract first."""
    scores: dict[int, int] = defaultdict(int)
    reasons = defaultdict(list)
    for weight, reason, contracts in _clues(transaction):
        for pk in contracts.values_list("pk", flat=True).distinct().order_by("pk")[:_CANDIDATES]:
            scores[pk] += weight
            reasons[pk].append(reason)
    same_amount = OpenItem.objects.filter(amount=transaction.amount, in_transit=False)
    # Many owe the same instalment, so an amount alone suggests a contract only if few do.
    owing = set(same_amount.values_list("contract", flat=True)[: MOST_SUGGESTIONS + 1])
    if len(owing) > MOST_SUGGESTIONS or scores:
        owing = set(same_amount.filter(contract__in=scores).values_list("contract", flat=True))
    for pk in owing:
        scores[pk] += 2
        reasons[pk].append(message("this amount is open"))
    best = sorted(scores, key=lambda pk: (-scores[pk], pk))[:MOST_SUGGESTIONS]
    contracts_by_id, balances = (
        Contract.objects.select_related("customer").in_bulk(best),
        ledger.balances(best),
    )
    return [Suggestion(contracts_by_id[pk], balances.get(pk, ZERO), reasons[pk]) for pk in best]


def _clues(transaction: BankTransaction) -> Iterator[tuple[int, Message, QuerySet[Contract]]]:
    contracts, text = Contract.objects.all(), transaction.searched_text
    yield 8, message("named in the text"), contracts.filter(pk__in=References().find([text])[text].contracts)
    if transaction.end_to_end_id:
        yield (
            8,
            message("its order"),
            contracts.filter(orders__end_to_end_id=transaction.end_to_end_id.upper()),
        )
    if transaction.mandate_reference:
        yield (
            8,
            message("its mandate"),
            contracts.filter(changes__mandate__reference=transaction.mandate_reference),
        )
    words = re.findall(r"[\w-]+", text.upper())
    yield 5, message("its customer number"), contracts.filter(customer__number__in=words)
    if transaction.iban:
        yield (
            5,
            message("the customer's account"),
            contracts.filter(customer__mandates__iban=transaction.iban),
        )
        paid = LedgerEntry.objects.filter(
            bookings__transaction__iban=transaction.iban, reversal=None, reverses=None
        )
        yield 4, message("paid from this account before"), contracts.filter(pk__in=paid.values("contract"))
    if names := re.findall(r"[^\W\d_]{2,}|\d+", transaction.name)[:5]:
        yield 3, message("a similar name"), contracts.filter(*map(_named, names))


def _named(word: str) -> Q:
    """Banks write names in capitals, and spell umlauts out."""
    umlauts = word.lower().replace("ae", "ä").replace("oe", "ö").replace("ue", "ü")
    spellings = {word, word.capitalize(), umlauts, umlauts.capitalize(), umlauts.replace("ss", "ß")}
    return Q(*(("customer__name__icontains", spelling) for spelling in sorted(spellings)), _connector=Q.OR)


@atomic
def assign(
    transaction: BankTransaction, shares: Mapping[Contract, Decimal], *, by: User | None = None
) -> None:
    """To one contract, or split among several. The shares are positive and make up the whole amount."""
    _decide(transaction, State.MATCHED, by=by)
    if not transaction.in_euros:
        raise RefusedError(message("Only amounts in euros can be booked."))
    if not shares or any(share <= 0 or share != round_cents(share) for share in shares.values()):
        raise RefusedError(message("A payment is a positive amount in whole cents."))
    if (assigned := total(shares.values())) != abs(transaction.amount):
        raise RefusedError(
            message(
                "The shares add up to %(sum)s, not to %(amount)s.",
                sum=assigned,
                amount=abs(transaction.amount),
            )
        )
    ledger.lock_contracts([contract.pk for contract in shares])
    text = transaction.searched_text
    named = References().find([text])[text].entries
    booking.receive(
        [
            booking.Receipt(transaction, c.pk, share.copy_sign(transaction.amount), named)
            for c, share in shares.items()
        ]
    )


@atomic
def assign_to_order(transaction: BankTransaction, order: Order, *, by: User | None = None) -> None:
    """As the order's execution or its return, where the bank gave no usable reference."""
    _decide(transaction, State.MATCHED, by=by)
    ledger.lock_contracts([order.contract_id])
    if transaction.in_euros and transaction.amount == order.amount:
        booked = booking.confirm([booking.Confirmation(transaction, [order])])
    elif transaction.in_euros and matching.is_return_of(transaction, order):
        booked = booking.take_back([booking.Return(transaction, order)])
    else:
        raise RefusedError(message("The amount does not fit this order."))
    if not booked:
        raise RefusedError(message("That is booked already, from another transaction."))


@atomic
def assign_as_reversal(
    transaction: BankTransaction, original: BankTransaction, *, by: User | None = None
) -> None:
    """The bank has taken `original` back with this transaction, and what was booked from it is undone."""
    _decide(transaction, State.OPEN, by=by)
    locked = reversals.candidates(transaction).select_for_update(of=["self"], no_key=True)
    if not (current := locked.filter(pk=original.pk).first()):
        raise RefusedError(message("That transaction has another amount, is later, or is reversed already."))
    reversals.undo(transaction, current)


@atomic
def assign_to_batch(
    transaction: BankTransaction, batch: batch_reversals.Batch, *, by: User | None = None
) -> None:
    """The bank has taken back all of the batch's orders with this transaction."""
    _decide(transaction, State.MATCHED, by=by)
    batch_reversals.undo(transaction, batch)


@atomic
def match_again(transaction: BankTransaction) -> bool:
    """After its contract was entered, or a rejected order was taken out of its batch."""
    _decide(transaction, State.OPEN, by=None)
    return bool(matching.match([transaction], supplier_ids=importing.owners(transaction.statement.account)))


@atomic
def set_aside(transaction: BankTransaction, *, note: str, by: User | None = None) -> None:
    """For what concerns no contract, such as the bank's own fees."""
    _decide(transaction, State.SET_ASIDE, by=by, note=note)


def can_reopen(transaction: BankTransaction) -> bool:
    """Whatever a clerk has decided. What the bank's own references have matched is beyond doubt."""
    if transaction.state != State.MATCHED:
        return transaction.state in (State.SET_ASIDE, State.CANCELLED)
    entries = unbooking.standing(transaction)
    if not (entries.exists() or unbooking.reversing(transaction).exists()):
        return False
    if BankTransaction.objects.filter(reverses=transaction).exists():
        return False
    is_a_transfer = entries.exists() and not entries.exclude(key__startswith=keys.TRANSFER).exists()
    return bool(transaction.decided_by_id) or (is_a_transfer and not transaction.reverses_id)


@atomic
def reopen(transaction: BankTransaction, *, on: date, by: User | None = None) -> None:
    """Back into the queue. What was booked is reversed."""
    transaction.refresh_from_db(from_queryset=BankTransaction.objects.select_for_update(no_key=True))
    if not can_reopen(transaction):
        raise RefusedError(message("This transaction cannot be put back."))
    unbooking.undo(transaction, on=on)
    back = Q(pk=transaction.pk)
    if transaction.state == State.CANCELLED:  # a reversal and what it cancelled out go back together
        back |= Q(pk=transaction.reverses_id) | Q(reverses=transaction)
    BankTransaction.objects.filter(back).update(state=State.OPEN, note="", decided_by=by, reverses=None)
    transaction.refresh_from_db()


def _decide(transaction: BankTransaction, state: str, *, by: User | None, note: str = "") -> None:
    waiting = BankTransaction.objects.filter(pk=transaction.pk, state=State.OPEN)
    if not waiting.update(state=state, decided_by=by, note=note):
        raise RefusedError(message("This transaction is no longer in the queue."))
