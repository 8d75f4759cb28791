"""Mends the first day or the metering point of a contract. Its account is the caller's to follow."""

from datetime import date

from django.db import transaction

from common.messages import RefusedError, message, refuse_if_any
from contracts.agreements import eligibility, ending
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Tariff


@transaction.atomic
def place(contract: Contract, *, point: MeteringPoint, start: date, billed_until: date | None) -> None:
    """Stores the three, and leaves the terms to `begin_terms_with_contract`."""
    lock_contract(contract)
    if contract.end and contract.end < (billed_until or start):
        raise RefusedError(message("The contract already ends on %(day)s", day=contract.end))
    if billed_until and billed_until < start:
        raise RefusedError(message("A contract cannot have been billed before its first day."))
    contract.metering_point, contract.start, contract.billed_until = point, start, billed_until
    terms = terms_on(contract, start)
    tariff = Tariff.objects.get(pk=terms.tariff_id)
    refuse_if_any(eligibility.reasons_against_point(contract, tariff, billing=terms.billing))
    refuse_if_any(ending.overlaps(contract, contract.period))
    contract.save(update_fields=["metering_point", "start", "billed_until"])


def begin_terms_with_contract(contract: Contract) -> None:
    """The first terms hold from its first day, and take in the changes that are dated up to that day."""
    first, *later = contract.changes.all()
    for change in (change for change in later if change.valid_from <= contract.start):
        if change.tariff_id not in (None, first.tariff_id):
            first.promise, first.prices_of = change.promise, change.prices_of
        for name in change.names:
            first.set_term(name, getattr(change, name))
        change.delete()
    if first.valid_from != contract.start:
        first.valid_from = contract.start
        first.save()
