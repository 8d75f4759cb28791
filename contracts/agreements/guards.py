"""Makes the database refuse two contracts that overlap on one metering point.

SQLite has no exclusion constraints and drops triggers when a table is altered, so the guard is put
in place after every `migrate`.
"""

from typing import Any

from django.db import connections

TABLE = "contracts_contract"

_POSTGRES = [
    "CREATE EXTENSION IF NOT EXISTS btree_gist",
    f"""
    DO $$ BEGIN
        IF NOT EXISTS (
            SELECT FROM pg_constraint
            WHERE conname = 'contracts_do_not_overlap' AND conrelid = '{TABLE}'::regclass
        ) THEN
            ALTER TABLE {TABLE} ADD CONSTRAINT contracts_do_not_overlap
            EXCLUDE USING gist (metering_point_id WITH =, daterange(start, "end", '[]') WITH &&)
            WHERE (NOT void);
        END IF;
    END $$
    """,
]

_SQLITE = [
    f"""
    CREATE TRIGGER IF NOT EXISTS contracts_do_not_overlap_{event.lower()} AFTER {event} ON {TABLE}
    WHEN NOT NEW.void AND EXISTS (
        SELECT 1 FROM {TABLE} AS other
        WHERE other.metering_point_id = NEW.metering_point_id AND other.id != NEW.id AND NOT other.void
          AND other.start <= coalesce(NEW."end", other.start)
          AND NEW.start <= coalesce(other."end", NEW.start)
    )
    BEGIN SELECT RAISE(ABORT, 'contracts_do_not_overlap'); END
    """
    for event in ("INSERT", "UPDATE")
]


def forbid_overlaps(using: str, **kwargs: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if TABLE in connection.introspection.table_names(cursor):
            for statement in _POSTGRES if connection.vendor == "postgresql" else _SQLITE:
                cursor.execute(statement)
