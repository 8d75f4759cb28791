from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from django.db import DEFAULT_DB_ALIAS, Error, connections

from exchange.imports.models import FileImport

SECONDS_BETWEEN_REPORTS = 1


@contextmanager
def reporting(
    record: FileImport, watcher: Callable[[float], None] | None = None
) -> Iterator[Callable[[float], None]]:
    """Reports over a second connection, since nobody sees what the import's own transaction writes.

    SQLite lets only one connection write, so there the progress goes from nothing to all.
    A `watcher` in this process is told of every step.
    """
    aside, last = connections.create_connection(DEFAULT_DB_ALIAS), monotonic()
    table = FileImport._meta.db_table

    def report(share: float) -> None:
        nonlocal last
        if watcher:
            watcher(share)
        if aside.vendor == "postgresql" and monotonic() - last >= SECONDS_BETWEEN_REPORTS:
            last = monotonic()
            with suppress(Error), aside.cursor() as cursor:  # an import is worth more than its progress bar
                free = f"SELECT id FROM {table} WHERE id = %s FOR NO KEY UPDATE SKIP LOCKED"
                cursor.execute(
                    f"UPDATE {table} SET progress = %s WHERE id = ({free})", [int(share * 100), record.pk]
                )

    try:
        yield report
    finally:
        aside.close()
