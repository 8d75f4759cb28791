"""Gives readings, rates, market prices and price versions the values that their history shows."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from django.apps import apps
from django.db import transaction
from django.db.models import Field, Q

from billing.invoicing import flags, resting
from common.framework.abstract import MasterData
from common.framework.formats import number
from common.framework.revocable import TAKEN_BACK
from common.messages import RefusedError, message
from contracts.agreements.book_lock import lock_contracts_with
from contracts.metering.models import Reading
from contracts.tariffs.models import PriceVersion, Rate, SeriesValue

Entry = Sequence[Any]  # a model's label, and the id of a record in its history


def differing(row: MasterData, record: Any) -> list["Field[Any, Any]"]:
    return [f for f in row._meta.concrete_fields if getattr(row, f.attname) != getattr(record, f.attname)]


def as_it_was(row: MasterData, record: Any) -> Any:
    """Unsaved."""
    earlier = copy(row)
    for field in differing(row, record):
        setattr(earlier, field.attname, getattr(record, field.attname))
    return earlier


@transaction.atomic
def restore(row: MasterData, record: Any) -> None:
    """The history gains a record, and invoices are flagged as by any change. Raises `ValidationError` too."""
    lock_contracts_with(Q(metering_point=row.meter.metering_point_id) if isinstance(row, Reading) else Q())
    row.refresh_from_db()
    _restore(row, record)


def _restore(row: MasterData, record: Any) -> None:
    earlier = as_it_was(row, record)
    if isinstance(earlier, PriceVersion):
        earlier.mends_a_slip = True
    earlier.full_clean()
    earlier.save()


def entry_of(row: MasterData) -> Entry:
    """Names the row's latest change."""
    return [row._meta.label_lower, row.history.order_by("history_id").last().history_id]


def _recorded(entry: Entry) -> tuple[Any, Any, Any]:
    """The row if it is still there, the record, and the one before it if there is one."""
    model: Any = apps.get_model(entry[0])
    record = model.history.get(history_id=entry[1])
    before = model.history.filter(id=record.id, history_id__lt=entry[1]).order_by("history_id").last()
    return model.objects.filter(pk=record.id).first(), record, before


def before_and_after(entries: Sequence[Entry]) -> list[tuple[str, str, str]]:
    """Each row's name, its value, and the one that taking the entry back leaves."""
    found = map(_recorded, entries)
    return [(str(r), number(r.value), number(before.value) if before else "–") for r, _, before in found if r]


@transaction.atomic
def take_back_entries(entries: Sequence[Entry]) -> None:
    """All or none. A row that one of them made is left to its history, and its days have no value again."""
    lock_contracts_with(Q())
    for row, record, before in map(_recorded, reversed(entries)):
        if row and differing(row, record):
            raise RefusedError(message("%(what)s has been changed since; restore it first", what=str(row)))
        if row and before:
            _restore(row, before)
        elif row:
            flags.flag(_resting_on(row), TAKEN_BACK)
            row.delete()


def _resting_on(row: Rate | SeriesValue) -> Q:
    return resting.of_rate(row) if isinstance(row, Rate) else resting.of_series(row.series.code, row.period)
