"""Tells which transactions of a statement are stored already.

Each stored transaction accounts for one of the statement's at most, so two equal payments stay two
however often they are imported.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from typing import TypeAlias

from billing.payments.models import BankAccount, BankTransaction, Statement
from common.framework.personal_data import ERASED
from common.readers import camt

_Any: TypeAlias = camt.Transaction | BankTransaction
State = BankTransaction.State


def new_transactions(account: BankAccount, statement: camt.Statement) -> list[camt.Transaction]:
    """Also takes a stored lump out of the queue when its parts arrive."""
    days = {transaction.booked_on for transaction in statement.transactions}
    if not days:
        return []
    earlier = Statement.objects.filter(account=account, first_day__lte=max(days), last_day__gte=min(days))
    kinds = {other.pk: other.kind for other in earlier}
    apart = {other.pk for other in earlier if _cannot_overlap(other, statement)}
    stored = list(BankTransaction.objects.filter(statement__in=kinds, booked_on__in=days).order_by("pk"))

    def other_format(old: BankTransaction) -> bool:
        return kinds[old.statement_id] != statement.kind

    def references_agree(old: BankTransaction, new: camt.Transaction) -> bool:
        # A notification and the statement may refer to one transaction differently.
        return other_format(old) or (
            _agree(old.reference, new.reference) and _agree(old.documents, new.documents)
        )

    def described_otherwise(old: BankTransaction, new: camt.Transaction) -> bool:
        return other_format(old) and _same_payer(old, new)

    left = _Pairing(stored, statement.transactions)
    left.pair(lambda t: t.reference and (t.reference, t.is_lump), _same_payer)
    left.stored = [old for old in left.stored if old.statement_id not in apart]
    left.pair(lambda t: (t.end_to_end_id, t.iban, _letters(t.text), t.is_lump, t.batch_id), references_agree)
    left.pair(lambda t: True, lambda old, new: old.name == ERASED)  # a purged one has only day and amount
    left.pair(lambda t: t.end_to_end_id, described_otherwise)
    left.pair(lambda t: not t.is_lump and _letters(t.text), described_otherwise)
    left.pair(
        lambda t: t.iban, lambda old, new: described_otherwise(old, new) and not (old.text and new.text)
    )
    left.pair(
        lambda t: t.is_lump, lambda old, new: other_format(old) and _agree(old.reference, new.reference)
    )
    return _without_lumps_and_parts(left, other_format)


def _cannot_overlap(one: Statement, other: camt.Statement) -> bool:
    """Two pages of one statement, or two statements of which one begins with the other's closing balance."""
    if one.kind != other.kind:
        return False
    if one.identifier == other.identifier:
        return bool(one.page and other.page) and one.page != other.page
    if None in (one.opening, other.opening) or one.opening == other.opening or one.closing == other.closing:
        return False
    return one.closing == other.opening or other.closing == one.opening


class _Pairing:
    def __init__(self, stored: Sequence[BankTransaction], new: Sequence[camt.Transaction]) -> None:
        self.stored, self.new = list(stored), list(new)

    def pair(
        self, key: Callable[[_Any], Hashable], fits: Callable[[BankTransaction, camt.Transaction], bool]
    ) -> None:
        """Drops pairs of the same day and amount that have the same key, unless that is empty."""
        if not (self.stored and self.new):
            return
        candidates = defaultdict(list)
        for old in self.stored:
            if own := key(old):
                candidates[old.booked_on, old.amount, old.currency, own].append(old)
        unpaired, paired = [], set()
        for new in self.new:
            alike = candidates.get((new.booked_on, new.amount, new.currency, key(new)), [])
            position = next((i for i, old in enumerate(alike) if fits(old, new)), None)
            if position is None:
                unpaired.append(new)
            else:
                paired.add(alike.pop(position).pk)
        self.new, self.stored = unpaired, [old for old in self.stored if old.pk not in paired]


def _without_lumps_and_parts(
    left: _Pairing, other_format: Callable[[BankTransaction], bool]
) -> list[camt.Transaction]:
    """One file often has only an entry's sum, and another its parts."""
    stored_entries: dict[tuple[object, Decimal], dict[tuple[int, int], BankTransaction]] = defaultdict(dict)
    for old in left.stored:
        if old.state != State.ITEMISED:
            stored_entries[old.booked_on, old.entry_amount][old.statement_id, old.entry_position] = old
    known, itemised = set(), []
    for position, new in {new.entry_position: new for new in left.new}.items():
        alike = stored_entries.get((new.booked_on, new.entry_amount), {})
        for place, old in alike.items():
            if old.is_lump != new.is_lump and _same_entry(old, new, other_format(old)):
                if old.is_lump and old.state != State.MATCHED:
                    itemised.append(old.pk)
                else:
                    known.add(position)
                del alike[place]
                break
    BankTransaction.objects.filter(pk__in=itemised).update(state=State.ITEMISED)
    return [new for new in left.new if new.entry_position not in known]


def _same_entry(old: BankTransaction, new: camt.Transaction, in_other_format: bool) -> bool:
    pairs: Iterable[tuple[str, str]] = [
        (old.entry_reference, new.entry_reference),
        (old.batch_id, new.batch_id),
    ]
    if any(one and one == other for one, other in pairs):
        return True
    return in_other_format and all(_agree(one, other) for one, other in pairs)


def _same_payer(old: BankTransaction, new: camt.Transaction) -> bool:
    return _agree(old.iban, new.iban) and _agree(old.end_to_end_id, new.end_to_end_id)


def _agree(one: str, other: str) -> bool:
    return not one or not other or one == other


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text)).upper()
