"""Makes the database refuse any change to the finished accrual of a closed day."""

from collections.abc import Iterator
from typing import Any

from django.db import connections

_IS_FROZEN = """EXISTS (
    SELECT 1 FROM accounting_accrual WHERE id = {accrual_id} AND finished_at IS NOT NULL
    AND day <= (SELECT max(day) FROM billing_closedday)
)"""
_REFUSAL = "the accrual of a closed day never changes"

# A table, the event, and the accrual that it would change.
_EVENTS = [
    ("accounting_accrual", "UPDATE", "OLD.id"),
    ("accounting_accrual", "DELETE", "OLD.id"),
    ("accounting_accrualline", "INSERT", "NEW.accrual_id"),
    ("accounting_accrualline", "UPDATE", "OLD.accrual_id"),
    ("accounting_accrualline", "DELETE", "OLD.accrual_id"),
]


def _name(table: str, event: str) -> str:
    return f"{table}_closed_{event.lower()}"


def triggers() -> list[tuple[str, str]]:
    """Each with its table."""
    return [(table, _name(table, event)) for table, event, _ in _EVENTS]


def freeze_closed_accruals(using: str, **kwargs: Any) -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if {"accounting_accrualline", "billing_closedday"} <= set(
            connection.introspection.table_names(cursor)
        ):
            for statement in _postgres() if connection.vendor == "postgresql" else _sqlite():
                cursor.execute(statement)


def _postgres() -> Iterator[str]:
    for table, event, accrual_id in _EVENTS:
        name = _name(table, event)
        yield f"""
            CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                IF {_IS_FROZEN.format(accrual_id=accrual_id)} THEN
                    RAISE EXCEPTION '{_REFUSAL}' USING ERRCODE = 'restrict_violation';
                END IF;
                RETURN {"OLD" if event == "DELETE" else "NEW"};
            END $$
        """
        yield f"""
            CREATE OR REPLACE TRIGGER {name} BEFORE {event} ON {table}
            FOR EACH ROW EXECUTE FUNCTION {name}()
        """


def _sqlite() -> Iterator[str]:
    for table, event, accrual_id in _EVENTS:
        yield f"""
            CREATE TRIGGER IF NOT EXISTS {_name(table, event)} BEFORE {event} ON {table}
            WHEN {_IS_FROZEN.format(accrual_id=accrual_id)}
            BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END
        """


def drop_triggers_that_join(using: str, **kwargs: Any) -> None:
    """SQLite cannot rebuild a table while a trigger on another table names it."""
    connection = connections[using]
    if connection.vendor == "sqlite" and kwargs.get("plan"):
        with connection.cursor() as cursor:
            for _table, name in triggers():
                cursor.execute(f"DROP TRIGGER IF EXISTS {name}")
