"""What a clerk enters about a contract's meter: stored under its lock, and never ahead of time."""

from datetime import date
from typing import Any

from django.db import transaction

from common.messages import RefusedError, message
from contracts.agreements.models import Contract
from contracts.agreements.operations import lock_contract
from contracts.metering.models import Meter, Reading
from contracts.metering.readings import exchange_meter, record_reading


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
