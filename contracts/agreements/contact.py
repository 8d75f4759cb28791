"""How a customer is reached, and what is noted about them."""

from django.db import transaction

from common.messages import RefusedError, message
from contracts.agreements.models import Customer, Note
from contracts.users.models import User


@transaction.atomic
def change_contact(customer: Customer, **details: str) -> None:
    """Sets the given fields, such as the address for letters, and leaves the others as they are stored."""
    lock_customer(customer)
    for name, value in details.items():
        setattr(customer, name, value)
    customer.save(update_fields=list(details))


@transaction.atomic
def add_note(customer: Customer, text: str, *, by: User | None = None) -> Note:
    lock_customer(customer)
    return customer.notes.create(author=by, text=text)


def lock_customer(customer: Customer) -> Customer:
    """Returns the customer as stored. Refuses one whose data may not change any more."""
    stored = Customer.objects.select_for_update(no_key=True).get(pk=customer.pk)
    if stored.anonymised_on:
        raise RefusedError(message("Customer %(number)s is anonymised", number=stored.number))
    if stored.merged_into:
        raise RefusedError(
            message(
                "Customer %(number)s was merged into %(kept)s",
                number=stored.number,
                kept=stored.merged_into.number,
            )
        )
    return stored
