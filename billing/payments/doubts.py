"""The contracts whose balance may be wrong because of what the bank has told us, or has not told us yet."""

import re
from collections.abc import Collection, Sequence
from datetime import timedelta

from django.db.models import Q

from billing.payments.models import BankTransaction, Booking, Order, Statement
from billing.payments.references import References
from contracts.agreements.models import Contract

REVERSED_WITHIN = timedelta(days=90)  # for a reversal that does not say what it reverses

_LONG_NUMBER = re.compile(r"\d{5,}")


def behind_a_statement_gap(contract_ids: Collection[int]) -> set[int]:
    """Those whose supplier's account has a gap between its statements that nobody has explained."""
    accounts = Statement.objects.after_a_gap().values("account__number")
    contracts = Contract.objects.filter(pk__in=contract_ids, supplier__iban__in=accounts)
    return set(contracts.values_list("pk", flat=True))


def named_by_waiting_reversals(contract_ids: Collection[int]) -> set[int]:
    """Those that a reversal, a return or other outgoing money in the clerk's queue names or may concern."""
    queue = BankTransaction.objects.filter(state=BankTransaction.State.OPEN)
    waiting = list(queue.filter(Q(is_return=True) | Q(amount__lt=0)).select_related("statement__account"))
    if not waiting:
        return set()
    found = _named(waiting, contract_ids) | _with_a_fitting_booking(waiting, contract_ids)
    return found & set(contract_ids)


def differ(reversal: BankTransaction, original: BankTransaction) -> bool:
    """They are another payer's or another order's, as far as both say."""
    pairs = [
        (reversal.end_to_end_id, original.end_to_end_id),
        (reversal.mandate_reference, original.mandate_reference),
    ]
    # Some banks swap the parties of a reversal, so that it names the supplier.
    if reversal.iban != reversal.statement.account.number:
        has_accounts = reversal.iban and original.iban
        pairs.append((reversal.iban, original.iban) if has_accounts else (reversal.name, original.name))
    return any(one and other and one.upper() != other.upper() for one, other in pairs)


def _named(waiting: Sequence[BankTransaction], contract_ids: Collection[int]) -> set[int]:
    order_ids = {one.upper() for t in waiting for one in (t.end_to_end_id, *t.part_ids)}
    orders = Order.objects.filter(contract__in=contract_ids, end_to_end_id__in=order_ids)
    by_mandate = Contract.objects.filter(
        Q(changes__mandate__reference__in={t.mandate_reference for t in waiting})
        | Q(changes__mandate__iban__in={t.iban for t in waiting if t.iban}),
        pk__in=contract_ids,
    )
    found = {*orders.values_list("contract", flat=True), *by_mandate.values_list("pk", flat=True)}
    for mentions in References(among=contract_ids).find(t.searched_text for t in waiting).values():
        found |= mentions.contracts
    return found


def _with_a_fitting_booking(waiting: Sequence[BankTransaction], contract_ids: Collection[int]) -> set[int]:
    reversals = [transaction for transaction in waiting if transaction.is_return]
    if not reversals:
        return set()
    bookings = Booking.objects.filter(
        entry__contract__in=contract_ids,
        entry__reversal=None,
        transaction__amount__in={-reversal.amount for reversal in reversals},
        transaction__reversal=None,
    )
    return {
        booking.entry.contract_id
        for booking in bookings.select_related("entry", "transaction__statement")
        if any(_may_reverse(reversal, booking.transaction) for reversal in reversals)
    }


def _may_reverse(reversal: BankTransaction, original: BankTransaction) -> bool:
    if (reversal.amount, reversal.statement.account_id) != (-original.amount, original.statement.account_id):
        return False
    if not timedelta(0) <= reversal.booked_on - original.booked_on <= REVERSED_WITHIN:
        return False
    if reversal.iban and reversal.iban == original.iban:
        return True
    ours, theirs = (set(_LONG_NUMBER.findall(one.searched_text)) for one in (reversal, original))
    return not differ(reversal, original) and not (ours and theirs and ours.isdisjoint(theirs))
