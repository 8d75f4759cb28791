"""Forgets a former customer. Invoices, letters, ledger and bank records stay, as the law requires."""

from datetime import date

from django.db import transaction

from billing.invoicing import ledger
from common.framework import personal_data
from common.framework.personal_data import Obstacle, Person, Stage
from common.messages import RefusedError
from contracts.agreements.models import Contract, Customer, ErasureRequest


def person(customer: Customer) -> Person:
    own = Contract.including_void.filter(customer=customer).order_by("pk")
    return Person(customer.pk, list(own.values_list("pk", flat=True)))


@transaction.atomic
def anonymise(customer: Customer, *, on: date) -> None:
    """Removes what is known about a customer whose contracts are all closed, under their locks."""
    for obstacle in _obstacles_under_lock(customer, on=on):
        raise RefusedError(obstacle.reason)
    customer.mandates.filter(ended=None).update(ended=on)
    Customer.objects.filter(pk=customer.pk, anonymised_on=None).update(anonymised_on=on)
    personal_data.remove(person(customer), Stage.ERASURE)
    customer.refresh_from_db()


@transaction.atomic
def request_erasure(customer: Customer, *, on: date) -> date | None:
    """Anonymises at once, or returns the day on which the purge will. More than waiting is refused."""
    days = []
    for obstacle in _obstacles_under_lock(customer, on=on):
        if obstacle.until is None:
            raise RefusedError(obstacle.reason)
        days.append(obstacle.until)
    if not days:
        anonymise(customer, on=on)
        return None
    ErasureRequest.objects.get_or_create(customer=customer, defaults={"requested_on": on})
    return max(days)


def take_back_request(customer: Customer) -> None:
    ErasureRequest.objects.filter(customer=customer).delete()


def _obstacles_under_lock(customer: Customer, *, on: date) -> list[Obstacle]:
    ledger.lock_contracts(person(customer).contract_ids)
    return list(personal_data.obstacles(person(customer), on=on))


# Released names
NO_ADDRESS = personal_data.NO_ADDRESS
