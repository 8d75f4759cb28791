"""Copies an installation's SQLite database into PostgreSQL, row for row and with the same ids."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.core.management.base import CommandError
from django.core.management.color import no_style
from django.db import DatabaseError, connection, connections, models, transaction
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.migrations.executor import MigrationExecutor
from django.db.models.functions import Cast

from billing.invoicing.models import ClosedDay, InvoiceLine
from common.framework.bulk import insert_rows

SOURCE = "sqlite"

_MADE_BY_MIGRATE = (Permission, ContentType)  # with other ids than the source's rows refer to

Model = type[models.Model]


def move_to_postgresql(source: Path) -> int:
    """All rows or none. Returns how many. The file is renamed, so that nothing goes on billing in it."""
    if connection.vendor != "postgresql":
        raise CommandError("Set DATABASE_URL to the new, empty PostgreSQL database.")
    if not source.is_file():
        raise CommandError(f"There is no {source}.")
    _refuse_if_in_use()
    with _opened_alone(source):
        _check_migrations()
        call_command("migrate", interactive=False, verbosity=0)
        try:
            rows = _copy_all()
        except DatabaseError as error:
            raise CommandError(f"Nothing was moved. PostgreSQL refused a row: {error}") from error
        source.rename(source.with_name(f"{source.name}.moved"))
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
    return rows


def _models() -> list[Model]:
    """The database takes no line once its invoice is there, and no entry once its day is closed."""
    tables = (m for m in apps.get_models(include_auto_created=True) if m._meta.managed and not m._meta.proxy)
    return sorted(tables, key=lambda model: (model is not InvoiceLine, model is ClosedDay))


def _refuse_if_in_use() -> None:
    tables = connection.introspection.table_names()
    for model in _models():
        if model not in _MADE_BY_MIGRATE and model._meta.db_table in tables and model._base_manager.exists():
            raise CommandError(
                "The PostgreSQL database is not empty. Take a new one, without running `init`."
            )


@contextmanager
def _opened_alone(path: Path) -> Iterator[None]:
    try:
        # SQLite leaves its write-ahead log only when nobody else has the file open.
        with closing(sqlite3.connect(path, timeout=1)) as probe:
            probe.execute("PRAGMA journal_mode=DELETE")
    except sqlite3.DatabaseError as error:
        raise CommandError(f"{path}: {error}. Stop everything that uses it.") from error
    database: dict[str, Any] = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": path,
        "OPTIONS": {"transaction_mode": "EXCLUSIVE"},
    }
    connections[SOURCE] = DatabaseWrapper(
        connections.configure_settings({"default": database})["default"], SOURCE
    )
    try:
        with closing(connections[SOURCE]), transaction.atomic(using=SOURCE):
            yield
    finally:
        del connections[SOURCE]


def _check_migrations() -> None:
    loader = MigrationExecutor(connections[SOURCE]).loader
    if set(loader.graph.nodes) - set(loader.applied_migrations):
        raise CommandError(
            "The SQLite database is of an older version. Run `init` without DATABASE_URL first."
        )
    if set(loader.applied_migrations) - set(loader.disk_migrations):
        raise CommandError("The SQLite database is of a newer version than this installation.")


@transaction.atomic
def _copy_all() -> int:
    """Foreign keys are checked at the commit, so the order of the tables is free."""
    with connection.cursor() as cursor:
        for model in _MADE_BY_MIGRATE:
            cursor.execute(f"DELETE FROM {model._meta.db_table}")
        rows = sum(map(_copy, _models()))
        for statement in connection.ops.sequence_reset_sql(no_style(), _models()):
            cursor.execute(statement)
    return rows


def _copy(model: Model) -> int:
    fields = [field for field in model._meta.concrete_fields if not field.generated]
    # JSON travels as text, which keeps its null apart from the database's.
    columns = [
        Cast(f.name, models.TextField()) if isinstance(f, models.JSONField) else f.attname for f in fields
    ]
    source = model._base_manager.using(SOURCE).order_by("pk")
    insert_rows(model, [field.name for field in fields], source.values_list(*columns).iterator())
    if (copied := model._base_manager.count()) != source.count():
        raise CommandError(f"Nothing was moved: {model._meta.db_table} did not arrive whole.")
    return copied
