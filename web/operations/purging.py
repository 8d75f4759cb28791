"""Removes what is past its retention period. What each stage takes is in the apps' `personal_data`."""

from collections import Counter
from contextlib import suppress
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from common.framework import personal_data
from common.framework.personal_data import Person, Stage
from common.legal_periods import KEEP_METER_VALUES
from common.messages import RefusedError
from common.periods import years_after
from contracts.agreements.models import Contract, Customer, ErasureRequest, Purge
from web.operations.anonymising import anonymise


def erase_as_requested(*, on: date) -> int:
    """A customer who has come back since no longer wants it."""
    newer = Contract.objects.filter(customer=OuterRef("customer"), signed__gte=OuterRef("requested_on"))
    ErasureRequest.objects.filter(Exists(newer.exclude(end__lt=on))).delete()
    return _anonymise_all(Customer.objects.filter(erasure_request__isnull=False), on=on)


def purge(*, on: date) -> Counter[Stage]:
    """Counts contracts, and for the erasure customers. Each has a transaction of its own."""
    done = Counter[Stage]()
    for contract in list(_quiet_since(years_after(on, -KEEP_METER_VALUES.years), Stage.VALUES)):
        done[Stage.VALUES] += _purge(Person(contract.customer_id, [contract.pk]), Stage.VALUES, on=on)

    own = Contract.including_void.filter(customer=OuterRef("pk"))
    former = Customer.objects.filter(Exists(own), ~Exists(own.exclude(purges__stage=Stage.VALUES.value)))
    done[Stage.ERASURE] = _anonymise_all(former.filter(anonymised_on=None), on=on)

    due = _quiet_since(personal_data.books_kept_since(on), Stage.BOOKS)
    erased = Customer.objects.filter(pk__in=due.values("customer")).exclude(anonymised_on=None)
    for customer in list(erased):
        theirs = list(due.filter(customer=customer).values_list("pk", flat=True))
        done[Stage.BOOKS] += _purge(Person(customer.pk, theirs), Stage.BOOKS, on=on)

    for remove in personal_data.register().expiries:
        with transaction.atomic():
            remove(on)
    return done


def _quiet_since(day: date, stage: Stage) -> QuerySet[Contract]:
    """The contracts that ended before the day, have had no entry since, and still hold this stage's data."""
    later = LedgerEntry.objects.filter(contract=OuterRef("pk"), day__gte=day)
    ended = Contract.including_void.filter(~Exists(later), end__lt=day)
    return ended.exclude(purges__stage=stage.value).order_by("pk")


@transaction.atomic
def _purge(whose: Person, stage: Stage, *, on: date) -> int:
    ledger.lock_contracts(whose.contract_ids)
    if any(personal_data.obstacles(whose, on=on)):
        return 0
    # First, so that nothing that is removed flags an invoice.
    marks = [Purge(contract_id=pk, stage=stage.value, day=on) for pk in whose.contract_ids]
    Purge.objects.bulk_create(marks, ignore_conflicts=True)
    personal_data.remove(whose, stage)
    return len(marks)


def _anonymise_all(customers: QuerySet[Customer], *, on: date) -> int:
    count = 0
    for customer in list(customers.order_by("pk")):
        with suppress(RefusedError):  # tried again the next day
            anonymise(customer, on=on)
            count += 1
    return count
