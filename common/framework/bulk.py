import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any, TypeVar

from django.db import connection, models

T = TypeVar("T")

_PAGES_READ_IN_NO_TIME = 20

# Dates and decimals become strings, as with Django's own encoder.
as_json = json.JSONEncoder(default=str, separators=(",", ":"), check_circular=False).encode


def insert_rows(model: type[models.Model], fields: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """The fastest insert that the database has, for rows whose ids nobody needs.

    Values go to the driver as they are: JSON must be text already, and defaults do not apply.
    """
    rows = list(rows)  # a query that making a row sets off would wait for the COPY for ever
    quote = connection.ops.quote_name
    columns = {field.name: field.column for field in model._meta.concrete_fields}
    target = f"{quote(model._meta.db_table)} ({', '.join(quote(str(columns[name])) for name in fields)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(fields))})", rows)


def reserve_ids(model: type[models.Model], count: int) -> list[int]:
    """Ids for rows that this transaction is about to insert."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)", [table, count]
            )
            return sorted(row[0] for row in cursor.fetchall())
        # SQLite has one writer at a time, so nobody can take these first.
        cursor.execute(f"SELECT coalesce(max(id), 0) + 1 FROM {connection.ops.quote_name(table)}")
        first = cursor.fetchone()[0]
        return list(range(first, first + count))


def refresh_statistics(*growing: type[models.Model]) -> None:
    """Analyses tables that have doubled, which PostgreSQL would read whole until autovacuum came round."""
    if connection.vendor != "postgresql":
        return
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT oid::regclass::text FROM pg_class WHERE oid = ANY(%s::regclass[])"
            " AND pg_relation_size(oid) / current_setting('block_size')::int > 2 * relpages + %s",
            [[model._meta.db_table for model in growing], _PAGES_READ_IN_NO_TIME],
        )
        if tables := [name for (name,) in cursor.fetchall()]:
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")


def chunks(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def insert(rows: Sequence[models.Model]) -> None:
    """Like `bulk_create`, and several times as fast on PostgreSQL. The rows are of one model."""
    if not rows:
        return
    model = type(rows[0])
    if connection.vendor != "postgresql":
        model._default_manager.bulk_create(rows)
        return
    fields = model._meta.concrete_fields
    new = [row for row in rows if row.pk is None]
    for row, pk in zip(new, reserve_ids(model, len(new)) if new else (), strict=True):
        row.pk = pk
    relations = [field for field in fields if isinstance(field, models.ForeignKey)]
    stamped = [field for field in fields if getattr(field, "auto_now_add", False)]
    encoded = [n for n, field in enumerate(fields) if isinstance(field, models.JSONField)]
    values_of = attrgetter(*(field.attname for field in fields))

    def values(row: models.Model) -> list[Any]:
        row._state.adding, row._state.db = False, connection.alias
        for relation in relations:  # the other row may have got its id since it was assigned
            if other := relation.get_cached_value(row, default=None):
                vars(row)[relation.attname] = other.pk
        for field in stamped:
            field.pre_save(row, add=True)
        found = list(values_of(row))
        for n in encoded:
            found[n] = None if found[n] is None else as_json(found[n])
        return found

    insert_rows(model, [field.name for field in fields], map(values, rows))
