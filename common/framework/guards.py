"""Makes the database itself refuse to change or delete the rows of a `Frozen` model.

The triggers are put in place after every `migrate`, not by a migration: SQLite drops a table's
triggers whenever Django alters that table.
"""

from typing import Any

from django.apps import AppConfig
from django.db import connections, models

_POSTGRES_FUNCTION = """
    CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
    END $$
"""


class Frozen(models.Model):
    """Rows are only ever added."""

    class Meta:
        abstract = True


def freeze_tables(sender: AppConfig, using: str, **kwargs: Any) -> None:
    connection = connections[using]
    tables = {model._meta.db_table for model in sender.get_models() if issubclass(model, Frozen)}
    with connection.cursor() as cursor:
        for table in sorted(tables & set(connection.introspection.table_names(cursor))):
            for statement in _postgres(table) if connection.vendor == "postgresql" else _sqlite(table):
                cursor.execute(statement)


def _postgres(table: str) -> list[str]:
    return [
        _POSTGRES_FUNCTION,
        f"CREATE OR REPLACE TRIGGER frozen BEFORE UPDATE OR DELETE ON {table} "
        "FOR EACH ROW EXECUTE FUNCTION refuse_change()",
        f"CREATE OR REPLACE TRIGGER frozen_whole BEFORE TRUNCATE ON {table} EXECUTE FUNCTION refuse_change()",
    ]


def _sqlite(table: str) -> list[str]:
    return [
        f"CREATE TRIGGER IF NOT EXISTS {table}_frozen_{event.lower()} BEFORE {event} ON {table} "
        f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
        for event in ("UPDATE", "DELETE")
    ]
