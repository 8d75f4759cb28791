"""The contracts that a mistake in another one has reached: at its metering point, or linked to one there."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Max, Q

from billing.invoicing import corrections, ledger
from billing.invoicing.models import InvoiceFlag
from bonuses.settlement import settle
from common.messages import RefusedError, message
from common.periods import DAY
from contracts.agreements.ending import end_of
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract, Purge, TermsChange
from contracts.metering.models import MeteringPoint, Reading
from contracts.metering.readings import take_back_reading
from web.operations import contract_letters

Facts = dict[str, Any]


def contracts_around(*points: MeteringPoint) -> list[Contract]:
    there = Contract.including_void.filter(metering_point__in=[point.pk for point in points if point.pk])
    ids = list(there.values_list("pk", flat=True))
    linked_later = list(
        TermsChange.objects.filter(supply_contract__in=ids).values_list("contract", flat=True)
    )
    around = Contract.objects.filter(Q(pk__in=[*ids, *linked_later]) | Q(supply_contract__in=ids))
    return list(around.order_by("pk"))


@contextmanager
def mending(contract: Contract, *further: MeteringPoint, on: date) -> Iterator[None]:
    """One transaction under the locks of all concerned. At its end the others are told and corrected.

    A correction that must wait, as for money that is with the bank, stays among the invoices to correct.
    """
    with transaction.atomic():
        others = [other for other in contracts_around(contract.metering_point, *further) if other != contract]
        customer_ids = {each.customer_id for each in (contract, *others)}
        theirs = Contract.including_void.filter(customer__in=customer_ids)  # they share bonuses
        ledger.lock_contracts(list(theirs.values_list("pk", flat=True)))
        for each in (contract, *others):
            lock_contract(each)
        if contract.customer.anonymised_on or Purge.objects.filter(contract=contract).exists():
            raise RefusedError(message("The records of this contract are erased, so it cannot be mended"))
        last_flag = InvoiceFlag.objects.aggregate(last=Max("pk", default=0))["last"]
        yield
        for other in others:
            before = end_of(other)
            other.refresh_from_db()
            if (has_moved := end_of(other) != before) and not other.void:
                _refuse_if_erased(other)
                contract_letters.tell_of_end(other, on=on)
            if (
                has_moved
                or corrections.open_flags().filter(invoice__contract=other, pk__gt=last_flag).exists()
            ):
                with suppress(RefusedError):
                    corrections.correct(other, on=on)
        settle(customer_ids, on=on)


def take_back_first_readings(contract: Contract, *, with_formers: bool, on: date) -> None:
    """The one with which it begins, and with it the one that has closed the former tenant's days."""
    occasions = Q(day=contract.start, reason=Reading.Reason.START)
    if with_formers:
        occasions |= Q(day=contract.start - DAY, reason=Reading.Reason.END)
    for reading in Reading.objects.filter(occasions, meter__metering_point=contract.metering_point_id):
        take_back_reading(reading, on=on)


def _refuse_if_erased(other: Contract) -> None:
    if other.customer.anonymised_on:
        raise RefusedError(message("Customer %(number)s is anonymised", number=other.customer.number))
