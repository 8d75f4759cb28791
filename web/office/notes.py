"""The notes that the staff's pages show."""

from datetime import date

from django.db.models import Q, QuerySet

from contracts.agreements.models import Contract, Customer, Note


def of_customer(customer: Customer) -> QuerySet[Note]:
    return customer.notes.select_related("author", "assignee", "contract").prefetch_related("attachments")


def of_contract(contract: Contract) -> QuerySet[Note]:
    """Its own, and those about its customer."""
    return of_customer(contract.customer).filter(Q(contract=None) | Q(contract=contract))


def follow_ups(*, due_on: date = date.max) -> QuerySet[Note]:
    return Note.objects.filter(follow_up_on__lte=due_on, done_on=None)
