"""Sees which contracts are locked, also on SQLite, which leaves `FOR UPDATE` out of its SQL."""

from contextlib import contextmanager
from unittest import mock

from django.db import connection
from django.db.models import QuerySet

from contracts.agreements.models import Contract


@contextmanager
def locked_before_writing():
    """Yields the ids of the contracts that the block locks before it changes any row."""
    locked, writes, fetch_all = set(), [], QuerySet._fetch_all

    def note_lock(rows):
        fetch_all(rows)
        if rows.model is Contract and rows.query.select_for_update and not writes:
            locked.update(row.pk if isinstance(row, Contract) else row[0] for row in rows._result_cache)

    def note_write(execute, sql, *arguments):
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            writes.append(sql)
        return execute(sql, *arguments)

    with mock.patch.object(QuerySet, "_fetch_all", note_lock), connection.execute_wrapper(note_write):
        yield locked
    assert writes, "nothing was written"
