"""Stores a camt file whole or not at all, and books what can be matched. Safe to repeat."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from json import dumps

from django.db import transaction
from django.db.models import Q

from billing.payments import gaps, matching, paid_meanwhile, recalling, repeats
from billing.payments.models import BankAccount, BankTransaction, Statement
from common.framework.bulk import insert_rows
from common.messages import Message, message
from common.readers import camt
from common.readers.camt import is_statement
from contracts.tariffs.models import Supplier

__all__ = ["Imported", "import_statements", "is_statement", "owners"]

_COPIED = [column.name for column in fields(camt.Transaction) if column.name != "part_ids"]


@dataclass
class Imported:
    """Counts of transactions. `matched` of those `added` were settled; the others wait in the queue."""

    added: int = 0
    unchanged: int = 0
    matched: int = 0
    warnings: list[Message] = field(default_factory=list)


def import_statements(content: bytes, *, dry_run: bool = False) -> Imported:
    """Raises `BadFileError`."""
    statements, result = camt.read(content), Imported()
    with transaction.atomic():
        accounts = {number: _locked(number) for number in sorted({s.account[:64] for s in statements})}
        unsent = set(recalling.unsent().values_list("pk", flat=True))
        stored = [_import(statement, accounts[statement.account[:64]], result) for statement in statements]
        # Counted last, since a later statement may settle what an earlier one left waiting.
        queue = BankTransaction.objects.filter(state=BankTransaction.State.OPEN)
        result.matched = result.added - queue.filter(statement__in=[row for row in stored if row]).count()
        for account in accounts.values():
            result.warnings += gaps.review(account)
        if result.matched:
            result.warnings += paid_meanwhile.after_an_import([row for row in stored if row], unsent)
        transaction.set_rollback(dry_run)
    if waiting := result.added - result.matched:
        result.warnings.append(message("Transactions that wait to be assigned: %(count)s.", count=waiting))
    return result


def owners(account: BankAccount) -> set[int]:
    return set(Supplier.objects.filter(iban=account.number).values_list("pk", flat=True))


def _locked(number: str) -> BankAccount:
    return BankAccount.objects.select_for_update(no_key=True).get_or_create(number=number)[0]


def _import(statement: camt.Statement, account: BankAccount, result: Imported) -> Statement | None:
    supplier_ids, warnings = owners(account), list(statement.warnings)
    if not supplier_ids:
        warnings.append(message("The account %(account)s is no supplier's.", account=account.number))
    if any(found.currency != "EUR" for found in statement.transactions):
        warnings.append(message("Amounts in other currencies than euros are stored, but not booked."))
    result.warnings += [warning for warning in warnings if warning not in result.warnings]
    new = repeats.new_transactions(account, statement)
    result.added += len(new)
    result.unchanged += len(statement.transactions) - len(new)
    row = _statement_row(statement, account, added=len(new))
    if row and new:
        matching.match(_store(row, new), supplier_ids=supplier_ids)
    return row


def _statement_row(statement: camt.Statement, account: BankAccount, *, added: int) -> Statement | None:
    """One that brings nothing new is stored too, once, if it is a link in the account's chain."""
    days: list[date | None] = [found.booked_on for found in statement.transactions]
    days = days or [statement.day]
    in_euros = statement.currency == "EUR"
    sequence = statement.sequence if in_euros else None
    described = {
        "account": account,
        "kind": statement.kind,
        "identifier": statement.identifier[:100],
        "page": statement.page[:10],
        "first_day": min(filter(None, days), default=None),
        "last_day": max(filter(None, days), default=None),
    }
    balances = {"opening": statement.opening, "closing": statement.closing} if in_euros else {}
    if not added:
        if not days[0] or (balances.get("opening") is None and not sequence and not statement.page):
            return None
        same = Statement.objects.filter(Q(sequence=None) | Q(sequence=sequence), **described)
        if same.filter(Q(opening=None) | Q(**balances)).update(sequence=sequence, **balances):
            return None
    repeated = len(statement.transactions) - added
    return Statement.objects.create(
        **described, **balances, sequence=sequence, added=added, repeated=repeated
    )


def _store(row: Statement, new: Sequence[camt.Transaction]) -> list[BankTransaction]:
    fixed = (row.pk, BankTransaction.State.OPEN.value, "")
    insert_rows(
        BankTransaction,
        ["statement", "state", "note", "part_ids", *_COPIED],
        ((*fixed, dumps(found.part_ids), *(getattr(found, name) for name in _COPIED)) for found in new),
    )
    return list(row.transactions.order_by("pk"))
