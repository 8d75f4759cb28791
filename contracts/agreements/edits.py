"""Notes what a step does to a contract's dated values and readings, so that just that can be reverted.

A row that goes or comes back that way stays in its history.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict

from django.apps import apps
from django.db import transaction
from django.utils import timezone

from common.framework.bulk import as_json
from common.messages import RefusedError, message, refuse_if_any
from contracts.agreements import sites
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract, Party, TermsChange
from contracts.metering.models import MeteringPoint, PointChange, Reading
from contracts.metering.readings import take_back_reading

_Values = dict[str, Any]

_ONLY: dict[Any, Sequence[str]] = {
    Contract: (*TermsChange.ALSO_ON_CONTRACT, "own_profile", "cost_information_since"),
    MeteringPoint: (*PointChange.NAMES, "smart_since"),
    Party: ("taken_back_on",),  # a step's facts hold no names
}
_OF_A_DAY = ("contract_id", "metering_point_id", "valid_from")
CHANGED_SINCE = message("These values have been changed since. Take the later step back first.")


class Edit(TypedDict):
    """As JSON. `before` is None for a row that was added, and `after` for one that was removed."""

    model: str
    pk: int
    before: _Values | None
    after: _Values | None


@contextmanager
def noting_edits(contract: Contract, *further: MeteringPoint) -> Iterator[list[Edit]]:
    """Holds the contract's lock, and fills the list as the block ends. `further`: where it moves to."""
    with transaction.atomic():
        lock_contract(contract)
        edits: list[Edit] = []
        point_ids = {contract.metering_point_id, *(point.pk for point in further)}
        before = _stored(contract, point_ids)
        yield edits
        after = _stored(contract, point_ids)
        for model, pk in sorted(before.keys() | after.keys()):
            old, new = before.get((model, pk)), after.get((model, pk))
            if old and new:
                changed = [name for name in old if old[name] != new[name]]
                old, new = ({name: values[name] for name in changed} for values in (old, new))
            if old != new:
                edits.append(Edit(model=model, pk=pk, before=old, after=new))


@transaction.atomic
def revert(contract: Contract, edits: Sequence[Edit]) -> None:
    """Refuses if one of the values has been changed again. What else their rows have gained stays."""
    lock_contract(contract)
    point = contract.metering_point
    sites.lock_site(point)
    for edit in sorted(edits, key=lambda edit: (edit["before"] is not None, edit["after"] is None)):
        _revert(edit)
    contract.refresh_from_db()
    if any("smart_meter" in (edit["after"] or ()) for edit in edits):
        point.refresh_from_db()
        days = [contract.start, *(change.valid_from for change in contract.changes.all())]
        for day in (day for day in days if not point.is_smart_on(day)):
            refuse_if_any(sites.reasons_against_conventional_meter(point, day))


def _revert(edit: Edit) -> None:
    model, before, after = apps.get_model(edit["model"]), edit["before"], edit["after"]
    row: Any = model._base_manager.filter(pk=edit["pk"]).first()
    if after is None and before:
        row = _filled(model(pk=edit["pk"]), before)
        if _is_of_a_day(row) and model.objects.filter(**_its_day(before)).exists():
            raise RefusedError(CHANGED_SINCE)
        row.save()
        return
    if row is None or after is None:
        raise RefusedError(CHANGED_SINCE)
    if before is None and _is_of_a_day(row):
        blank = _values(model())
        after = {
            name: value for name, value in after.items() if name not in _OF_A_DAY and value != blank[name]
        }
        before = {name: blank[name] for name in after}
    if any(value != _values(row)[name] for name, value in after.items()):
        raise RefusedError(CHANGED_SINCE)
    if isinstance(row, Reading):
        _revert_reading(row, before)
    elif isinstance(row, Party) and before is None:
        row.take_back(on=timezone.localdate())
    elif before is None or (_is_of_a_day(_filled(row, before)) and not row.names):
        model._base_manager.get(pk=row.pk).delete()  # as stored, for those who watch what goes
    else:
        row.save()


def _revert_reading(reading: Reading, before: _Values | None) -> None:
    if before is None:
        take_back_reading(reading)
        return
    _filled(reading, before)
    if reading.meter.readings.filter(day=reading.day, reason=reading.reason).exclude(pk=reading.pk).exists():
        raise RefusedError(CHANGED_SINCE)
    reading.save()


def _is_of_a_day(row: object) -> bool:
    """Such a row is shared by all the changes of its day."""
    return isinstance(row, TermsChange | PointChange)


def _its_day(values: _Values) -> _Values:
    return {name: values[name] for name in _OF_A_DAY if name in values}


def _stored(contract: Contract, point_ids: set[int]) -> dict[tuple[str, int], _Values]:
    own = Contract.including_void.get(pk=contract.pk)
    sets = (own.changes, own.grants, own.social, own.residents, own.levy_reliefs)
    rows: list[Any] = [
        own,
        *(row for its in sets for row in its.all()),
        *MeteringPoint.objects.filter(pk__in=point_ids),
        *Party.including_taken_back.filter(contract__metering_point__in=point_ids),
        *PointChange.objects.filter(metering_point__in=point_ids),
        *Reading.including_taken_back.filter(meter__metering_point__in=point_ids),
    ]
    return {(row._meta.label_lower, row.pk): _values(row) for row in rows}


def _values(row: Any) -> _Values:
    only = _ONLY.get(type(row))
    fields = [f for f in row._meta.concrete_fields if not f.primary_key and (not only or f.name in only)]
    return dict(json.loads(as_json({field.attname: getattr(row, field.attname) for field in fields})))


def _filled(row: Any, values: _Values) -> Any:
    for name, value in values.items():
        setattr(row, name, row._meta.get_field(name).to_python(value))
    return row
