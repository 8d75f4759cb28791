"""Makes the database refuse a new line on an issued invoice, and an entry or settlement on a closed day.

Lines are written first and their invoice last, in one transaction; once it is there, it is closed.
"""

from collections.abc import Iterator
from typing import Any

from django.db import connections

# On PostgreSQL, whoever posts shares this advisory lock, and whoever closes the books holds it alone.
CLOSING_LOCK = 0x5A57_0001
# By table: its trigger, and the day on which a row is booked.
OPEN_DAYS_ONLY = {
    "billing_ledgerentry": ("entries_on_open_days", "coalesce({row}.moved_to, {row}.day)"),
    "billing_settlement": ("settlements_on_open_days", "{row}.day"),
}
CLOSING_WAITS = ("billing_closedday", "closing_waits")

_POSTGRES = [
    """
    CREATE OR REPLACE FUNCTION refuse_late_lines() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        IF EXISTS (SELECT FROM billing_invoice WHERE id = ANY (ARRAY(SELECT DISTINCT invoice_id FROM added)))
        THEN
            RAISE EXCEPTION 'an issued invoice takes no more lines' USING ERRCODE = 'restrict_violation';
        END IF;
        RETURN NULL;
    END $$
    """,
    """
    CREATE OR REPLACE TRIGGER no_late_lines AFTER INSERT ON billing_invoiceline
    REFERENCING NEW TABLE AS added EXECUTE FUNCTION refuse_late_lines()
    """,
]

_SQLITE = [
    """
    CREATE TRIGGER IF NOT EXISTS no_late_lines BEFORE INSERT ON billing_invoiceline
    WHEN EXISTS (SELECT 1 FROM billing_invoice WHERE id = NEW.invoice_id)
    BEGIN SELECT RAISE(ABORT, 'an issued invoice takes no more lines'); END
    """
]


def close_issued_invoices(using: str, **kwargs: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if "billing_invoiceline" in connection.introspection.table_names(cursor):
            for statement in _POSTGRES if connection.vendor == "postgresql" else _SQLITE:
                cursor.execute(statement)


def guard_closed_days(using: str, **kwargs: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if "billing_closedday" in connection.introspection.table_names(cursor):
            for statement in (
                _closed_on_postgres() if connection.vendor == "postgresql" else _closed_on_sqlite()
            ):
                cursor.execute(statement)


def _closed_on_postgres() -> Iterator[str]:
    """One check for a whole statement or COPY. After the lock, it sees a closing that was under way."""
    for table, (name, day) in OPEN_DAYS_ONLY.items():
        yield f"""
            CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                PERFORM pg_advisory_xact_lock_shared({CLOSING_LOCK});
                IF (SELECT min({day.format(row="added")}) FROM added)
                    <= (SELECT max(day) FROM billing_closedday)
                THEN
                    RAISE EXCEPTION 'the books are closed for that day' USING ERRCODE = 'restrict_violation';
                END IF;
                RETURN NULL;
            END $$
        """
        yield f"""
            CREATE OR REPLACE TRIGGER {name} AFTER INSERT ON {table}
            REFERENCING NEW TABLE AS added EXECUTE FUNCTION {name}()
        """
    table, name = CLOSING_WAITS
    yield f"""
        CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            PERFORM pg_advisory_xact_lock({CLOSING_LOCK});
            RETURN NULL;
        END $$
    """
    yield f"CREATE OR REPLACE TRIGGER {name} BEFORE INSERT ON {table} EXECUTE FUNCTION {name}()"


def _closed_on_sqlite() -> Iterator[str]:
    for table, (name, day) in OPEN_DAYS_ONLY.items():
        yield f"""
            CREATE TRIGGER IF NOT EXISTS {name} BEFORE INSERT ON {table}
            WHEN {day.format(row="NEW")} <= (SELECT max(day) FROM billing_closedday)
            BEGIN SELECT RAISE(ABORT, 'the books are closed for that day'); END
        """


def drop_trigger_that_joins(using: str, **kwargs: Any) -> None:
    """SQLite cannot rebuild a table while a trigger on another table names it."""
    connection = connections[using]
    if connection.vendor == "sqlite" and kwargs.get("plan"):
        with connection.cursor() as cursor:
            for name in ("no_late_lines", *(name for name, _day in OPEN_DAYS_ONLY.values())):
                cursor.execute(f"DROP TRIGGER IF EXISTS {name}")
