"""Checks that what is stored agrees with itself. Changes nothing, and holds nobody up."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.db import connection, transaction

from tools.upkeep.audit import accounts, bank, books, files, guards, invoices, items, numbers, outdated
from tools.upkeep.audit.base import Finding

__all__ = ["Finding", "audit", "warnings"]


def audit(*, recalculate: bool = False) -> Iterator[Finding]:
    with _one_moment():
        yield from guards.check()
        yield from numbers.check()
        yield from invoices.check(recalculate=recalculate)
        yield from accounts.check()
        yield from bank.check()
        yield from books.check()
    yield from files.check()


def warnings(*, on: date, recalculate: bool = False) -> Iterator[Finding]:
    """Accounts that agree with themselves and are wrong all the same."""
    with _one_moment():
        yield from items.check(on=on)
        yield from items.check_payers()
        yield from outdated.check(on=on, every_invoice=recalculate)


@contextmanager
def _one_moment() -> Iterator[None]:
    """Every query sees the same commits, so a run that goes on meanwhile raises no alarm."""
    if connection.in_atomic_block:
        yield
        return
    # Not `atomic`, which on SQLite takes the write lock.
    begin = (
        "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if connection.vendor == "postgresql" else "BEGIN"
    )
    with connection.cursor() as cursor:
        cursor.execute(begin)
    try:
        yield
    finally:
        transaction.rollback()
