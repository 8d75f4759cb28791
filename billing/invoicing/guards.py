"""Makes the database refuse a new line on an issued invoice.

Lines are written first and their invoice last, in one transaction; once it is there, it is closed.
"""

from typing import Any

from django.db import connections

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


def drop_trigger_that_joins(using: str, **kwargs: Any) -> None:
    """SQLite cannot rebuild the invoice table while a trigger on another table names it."""
    connection = connections[using]
    if connection.vendor == "sqlite" and kwargs.get("plan"):
        with connection.cursor() as cursor:
            cursor.execute("DROP TRIGGER IF EXISTS no_late_lines")
