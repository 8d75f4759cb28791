"""Finds where statements are missing between those stored for an account."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import groupby, pairwise

from django.db.models import Sum

from billing.payments.models import BankAccount, BankTransaction, Statement
from common.messages import Message, RefusedError, message
from common.money import ZERO, round_cents
from contracts.users.models import User

_STATEMENT, _REPORT = "camt.053", "camt.052"
_MOST_A_DAY = 10  # a number that grows faster does not count statements
_NEAR = timedelta(days=31)


def review(account: BankAccount) -> list[Message]:
    """Marks each statement that follows a gap, and unmarks the others. Returns the unexplained gaps."""
    stored = list(Statement.objects.filter(account=account))
    # Reports during the day count only where the bank sends nothing else. Notifications never do.
    kind = _STATEMENT if any(one.kind == _STATEMENT for one in stored) else _REPORT
    chain = _in_order([one for one in stored if one.kind == kind])
    gaps = {later.pk: earlier for earlier, later in _neighbours(chain) if _is_gap(earlier, later, chain)}
    warnings = []
    for statement in stored:
        since = gaps.get(statement.pk)
        if statement.gap_since_id != (since.pk if since else None):
            statement.gap_since = since
            statement.save(update_fields=["gap_since"])
        if since and not statement.gap_note:
            warnings.append(described(since, statement))
    return warnings


def described(earlier: Statement, later: Statement) -> Message:
    return message(
        "A statement is missing between %(earlier)s of %(since)s and %(later)s of %(until)s. "
        "No reminders are sent until it is imported or the gap is explained.",
        earlier=earlier.identifier,
        since=earlier.last_day,
        later=later.identifier,
        until=later.first_day,
    )


def explain(statement: Statement, *, note: str, by: User | None = None) -> None:
    """A clerk has made sure that no customer's payment is missing before this statement."""
    if not note.strip():
        raise RefusedError(message("Please say why nothing is missing."))
    unexplained = Statement.objects.after_a_gap().filter(pk=statement.pk)
    if not unexplained.update(gap_note=note.strip(), gap_explained_by=by):
        raise RefusedError(message("There is no open gap before this statement."))


def take_back_explanation(statement: Statement) -> None:
    Statement.objects.filter(pk=statement.pk).update(gap_note="", gap_explained_by=None)


def _in_order(statements: Sequence[Statement]) -> list[Statement]:
    """By day, number and page. Those of one day that have no numbers follow their balances."""

    def place(one: Statement) -> tuple[object, ...]:
        return one.first_day, one.last_day, one.sequence or 0, _page(one)

    ordered: list[Statement] = []
    for _, alike in groupby(sorted(statements, key=lambda one: (*place(one), one.pk)), place):
        left = list(alike)
        while left:
            balance = ordered[-1].closing if ordered else None
            following = [one for one in left if balance is not None and one.opening == balance]
            first = [one for one in left if all(one.opening != other.closing for other in left)]
            ordered.append((following or first or left)[0])
            left.remove(ordered[-1])
    return ordered


def _neighbours(chain: Sequence[Statement]) -> Iterator[tuple[Statement, Statement]]:
    """A statement that lies within a longer one, such as a day's within a month's, is passed over."""
    reaching: list[Statement] = []
    for statement in chain:
        if not reaching or statement.last_day >= reaching[-1].last_day:
            reaching.append(statement)
    return pairwise(reaching)


def _is_gap(earlier: Statement, later: Statement, chain: Sequence[Statement]) -> bool:
    if later.first_day < earlier.last_day:
        return False
    return any(shows(earlier, later, chain) for shows in (_pages_skip, _numbers_skip, _balances_disagree))


def _pages_skip(earlier: Statement, later: Statement, chain: Sequence[Statement]) -> bool:
    page = _page(later)
    if page <= 1 or _page(earlier) == page - 1:  # some banks count their pages through the year
        return False
    return not any(_is_same_statement(one, later) and _page(one) == page - 1 for one in chain)


def _numbers_skip(earlier: Statement, later: Statement, chain: Sequence[Statement]) -> bool:
    before, after = _number(earlier), _number(later)
    if later.kind != _STATEMENT or before is None or after is None:
        return False
    if after < before and later.last_day.year > earlier.first_day.year:
        before = 0  # the numbers begin anew each year
    days = (later.first_day - earlier.last_day).days + 1
    if not 0 < after - before - 1 <= _MOST_A_DAY * days:
        return False
    return not any(_number(one) == after - 1 for one in _near(later, chain))


def _balances_disagree(earlier: Statement, later: Statement, chain: Sequence[Statement]) -> bool:
    if earlier.closing is None or later.opening is None or earlier.closing == later.opening:
        return False
    if earlier.opening == later.opening == 0:  # an export that counts from nothing each time
        return False
    if later.first_day == earlier.last_day:
        if (earlier.repeated, later.repeated) != (0, 0):  # both show that day's transactions
            return False
        if any(one != later and one.closing == later.opening for one in _near(later, chain)):
            return False
    # Notifications or reports may have brought all that happened in between.
    between = BankTransaction.objects.filter(
        statement__account=later.account_id, booked_on__gt=earlier.last_day, booked_on__lt=later.first_day
    ).exclude(state=BankTransaction.State.ITEMISED)
    moved = round_cents(between.aggregate(sum=Sum("amount", default=ZERO))["sum"])
    return bool(earlier.closing + moved != later.opening)


def _near(statement: Statement, chain: Sequence[Statement]) -> Iterator[Statement]:
    return (one for one in chain if abs(one.last_day - statement.first_day) <= _NEAR)


def _number(statement: Statement) -> int | None:
    """Its place in the count. Some banks put the year before that, and some give a date instead."""
    if not statement.sequence:
        return None
    digits = str(statement.sequence)
    days = [statement.last_day + timedelta(offset) for offset in range(-1, 6)]
    if any(digits.startswith((f"{day:%Y%m%d}", f"{day:%y%m%d}")) for day in days):
        return None
    has_year = len(digits) > 5 and any(digits.startswith(str(day.year)) for day in days)
    return int(digits[4:]) if has_year else statement.sequence


def _page(statement: Statement) -> int:
    return int(statement.page) if statement.page.isdecimal() else 0


def _is_same_statement(one: Statement, other: Statement) -> bool:
    is_named_alike = one.identifier == other.identifier or (one.sequence and one.sequence == other.sequence)
    return bool(is_named_alike) and abs(one.last_day - other.first_day) <= _NEAR
