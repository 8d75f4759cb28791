"""How a customer is reached, and what is noted about them."""

from django.db import transaction

from common.messages import RefusedError, message
from contracts.agreements.models import Customer, Note
from contracts.users.models import User


@transaction.atomic
def change_contact(customer: Customer, **details: str) -> None:
    """Sets the given fields, such as the address for letters, and leaves the others as they are stored."""
    _lock_unless_anonymised(customer)
    for name, value in details.items():
        setattr(customer, name, value)
    customer.save(update_fields=list(details))


@transaction.atomic
def add_note(customer: Customer, text: str, *, by: User | None = None) -> Note:
    _lock_unless_anonymised(customer)
    return customer.notes.create(author=by, text=text)


def _lock_unless_anonymised(customer: Customer) -> None:
    stored = Customer.objects.select_for_update(no_key=True).get(pk=customer.pk)
    if stored.anonymised_on:
        raise RefusedError(message("Customer %(number)s is anonymised", number=stored.number))
