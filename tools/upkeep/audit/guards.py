"""The triggers and constraints by which the database itself protects the books are in place."""

import re
from collections.abc import Iterator

from django.apps import apps
from django.db import connection

from billing.accounting.guards import triggers as accrual_triggers
from billing.invoicing.guards import CLOSING_WAITS, OPEN_DAYS_ONLY
from common.framework.guards import Frozen
from tools.upkeep.audit.base import Finding

Guard = tuple[str, str]  # a table, and the name of a trigger or constraint on it

_LIBRARIES = ("allauth.", "django.")
_AGAINST_OVERLAPS = [
    ("contracts_contract", "contracts_do_not_overlap"),
    ("sharing_membership", "group_once_a_day"),
    ("sharing_membership", "rank_once_a_day"),
]
_POSTGRES_TRIGGERS = """
    SELECT relname, tgname FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
    WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)
"""
_SQLITE_TRIGGERS = "SELECT tbl_name, name FROM sqlite_master WHERE type = 'trigger'"
_POSTGRES_CONSTRAINTS = """
    SELECT conrelid::regclass::text, conname FROM pg_constraint WHERE convalidated
    UNION SELECT indrelid::regclass::text, indexrelid::regclass::text FROM pg_index WHERE indisvalid
"""


def check() -> Iterator[Finding]:
    for table, name in sorted(set(expected_guards()) - active_triggers() - _constraints()):
        yield Finding("guards", table, f"{name} is missing or switched off")


def _constraints() -> set[Guard]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRES_CONSTRAINTS)
            return set(cursor.fetchall())
        cursor.execute("SELECT tbl_name, sql FROM sqlite_master WHERE sql IS NOT NULL")
        named = re.compile(r'(?:CONSTRAINT|UNIQUE INDEX) "(\w+)"')
        return {(table, name) for table, sql in cursor.fetchall() for name in named.findall(sql)}


def active_triggers() -> set[Guard]:
    with connection.cursor() as cursor:
        cursor.execute(_POSTGRES_TRIGGERS if connection.vendor == "postgresql" else _SQLITE_TRIGGERS)
        return set(cursor.fetchall())


def expected_guards() -> Iterator[Guard]:
    on_postgres = connection.vendor == "postgresql"
    yield "billing_invoiceline", "no_late_lines"
    yield from ((table, name) for table, (name, _day) in OPEN_DAYS_ONLY.items())
    yield from accrual_triggers()
    if on_postgres:
        yield CLOSING_WAITS
    for table, name in _AGAINST_OVERLAPS:
        yield from ((table, name + event) for event in ([""] if on_postgres else ["_insert", "_update"]))
    for model in apps.get_models():
        table = model._meta.db_table
        if not model.__module__.startswith(_LIBRARIES):
            yield from ((table, constraint.name) for constraint in model._meta.constraints)
        if issubclass(model, Frozen) and on_postgres:
            yield from ((table, "frozen"), (table, "frozen_whole"))
        elif issubclass(model, Frozen):
            yield from ((table, f"{table}_frozen_{event}") for event in ("update", "delete"))
