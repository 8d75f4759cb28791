"""Makes the database refuse that a contract has one group, or one rank, twice on a day.

Put in place after every `migrate`, because SQLite drops triggers when a table is altered.
"""

from typing import Any

from django.db import connections

TABLE = "sharing_membership"
_ONCE_A_DAY = {"group_once_a_day": "group_id", "rank_once_a_day": "rank"}


def forbid_overlaps(using: str, **kwargs: Any) -> None:
    connection = connections[using]
    statements = _postgres if connection.vendor == "postgresql" else _sqlite
    with connection.cursor() as cursor:
        if TABLE in connection.introspection.table_names(cursor):
            for name, column in _ONCE_A_DAY.items():
                for statement in statements(name, column):
                    cursor.execute(statement)


def _postgres(name: str, column: str) -> list[str]:
    return [
        "CREATE EXTENSION IF NOT EXISTS btree_gist",
        f"""
        DO $$ BEGIN
            IF NOT EXISTS (
                SELECT FROM pg_constraint WHERE conname = '{name}' AND conrelid = '{TABLE}'::regclass
            )
            THEN ALTER TABLE {TABLE} ADD CONSTRAINT {name} EXCLUDE USING gist
                (contract_id WITH =, "{column}" WITH =, daterange(first_day, last_day, '[]') WITH &&);
            END IF;
        END $$
        """,
    ]


def _sqlite(name: str, column: str) -> list[str]:
    return [
        f"""
        CREATE TRIGGER IF NOT EXISTS {name}_{event.lower()} AFTER {event} ON {TABLE}
        WHEN EXISTS (
            SELECT 1 FROM {TABLE} AS other
            WHERE other.contract_id = NEW.contract_id AND +other."{column}" = NEW."{column}"
              AND other.id != NEW.id AND other.first_day <= coalesce(NEW.last_day, other.first_day)
              AND NEW.first_day <= coalesce(other.last_day, NEW.first_day)
        )
        BEGIN SELECT RAISE(ABORT, '{name}'); END
        """
        for event in ("INSERT", "UPDATE")
    ]
