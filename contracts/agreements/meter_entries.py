"""What a clerk enters about a contract's meter: stored under its lock, and never ahead of time."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction

from common.messages import RefusedError, message
from common.periods import DAY
from contracts.agreements import sites
from contracts.agreements.models import Contract
from contracts.agreements.operations import lock_contract
from contracts.metering.models import Meter, MeteringPoint, Reading
from contracts.metering.readings import exchange_meter, record_reading, take_back_reading


def refuse_future(day: date, *, on: date) -> None:
    if day > on:
        raise RefusedError(message("%(day)s is still to come", day=day))


@transaction.atomic
def enter_reading(contract: Contract, *, day: date, on: date, **reading: Any) -> Reading:
    """Stores a reading. The further arguments are those of `record_reading`."""
    lock_contract(contract)
    refuse_future(day, on=on)
    return record_reading(contract.metering_point, day=day, **reading)


@transaction.atomic
def enter_exchange(
    contract: Contract, *, removed_on: date, new_number: str, on: date, **exchange: Any
) -> Meter:
    """Stores an exchange of the meter. The further arguments are those of `exchange_meter`."""
    lock_contract(contract)
    refuse_future(removed_on, on=on)
    point = contract.metering_point
    later = Reading.objects.filter(meter__metering_point=point, reason="install", day__gt=removed_on)
    if installed := later.exclude(meter__number=new_number).first():
        raise RefusedError(
            message(
                "Meter %(meter)s was installed on %(day)s; correct a number on the metering point",
                meter=installed.meter.number,
                day=installed.day,
            )
        )
    return exchange_meter(point, removed_on=removed_on, new_number=new_number, **exchange)


def supplied_on(point: MeteringPoint, day: date) -> Contract | None:
    return Contract.objects.running_on(day).filter(metering_point=point).first()


def version_of(reading: Reading) -> int:
    """Names the reading as it is now, for taking back just that entry."""
    return int(reading.history.order_by("history_id").last().history_id)


@transaction.atomic
def take_back_entry(reading: Reading, *, on: date, version: int | None = None) -> Reading:
    """Takes back the reading or, if the entry of that `version` has only corrected it, that correction."""
    sites.lock_site(reading.meter.metering_point)
    stored: Reading | None = Reading.objects.filter(pk=reading.pk).first()
    if stored is None:
        raise RefusedError(message("This was taken back already"))
    records = stored.history.filter(history_id__lte=version or 0).order_by("-history_id")[:2]
    entered, before = [*(record.instance for record in records), None, None][:2]
    if entered and (entered.day, entered.value, entered.origin) != (stored.day, stored.value, stored.origin):
        raise RefusedError(message("The reading has been changed since; take that change back first"))
    take_back_reading(stored, on=on, to=before)
    return stored


def exchange_readings(installed: Reading) -> list[Reading]:
    """The install reading, and the removal reading of the day before."""
    removed = Reading.objects.filter(
        meter__metering_point=installed.meter.metering_point_id, reason="removal", day=installed.day - DAY
    )
    return [installed, *removed]


@transaction.atomic
def take_back_exchange(
    installed: Reading, *, on: date, versions: Mapping[str, int] | None = None, was_smart: bool = False
) -> None:
    """`versions` are those of its readings, by occasion. A smart meter that came with it goes with it."""
    point = installed.meter.metering_point
    taken_back = [
        take_back_entry(reading, on=on, version=(versions or {}).get(reading.reason))
        for reading in exchange_readings(installed)
    ]
    if taken_back[0].taken_back_on and (later := installed.meter.readings.order_by("day").last()):
        raise RefusedError(
            message(
                "Meter %(meter)s was read on %(day)s; take that reading back first",
                meter=later.meter.number,
                day=later.day,
            )
        )
    if not was_smart and (change := point.changes.filter(valid_from=installed.day, smart_meter=True).first()):
        sites.take_back_site_change(change, "smart_meter")
