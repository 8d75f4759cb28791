"""How a customer is reached, and what is noted about them."""

from datetime import date
from typing import Any

from django.db import transaction

from common.messages import RefusedError, message
from contracts.agreements.models import Contract, Customer, Note
from contracts.users.models import User


@transaction.atomic
def change_contact(customer: Customer, **details: Any) -> None:
    """Sets the given fields, such as the address for letters, and leaves the others as they are stored.

    A c/o line belongs to its address, and goes when another is given without one.
    """
    stored = lock_customer(customer)
    if stored.died_on and details.get("email"):
        raise RefusedError(message("The customer has died. Enter the e-mail address with the estate."))
    if stored.care_of and details.get("street", stored.street) != stored.street:
        details.setdefault("care_of", "")
    for name, value in details.items():
        setattr(customer, name, value)
        setattr(stored, name, value)
    stored.save(update_fields=list(details))


@transaction.atomic
def take_back_edit(row: Customer | Note, record_id: int) -> None:
    """Restores the fields that this record of the row's history changed, unless they have changed again."""
    lock_customer(row.customer if isinstance(row, Note) else row)
    row.refresh_from_db()
    records = list(row.history.filter(pk__lte=record_id).order_by("-pk")[:2])
    if len(records) < 2:
        raise RefusedError(message("The earlier values are not known any more"))
    changes = records[0].diff_against(records[1]).changes
    if any(row.serializable_value(change.field) != change.new for change in changes):
        raise RefusedError(message("These values have been changed since. Take the later step back first."))
    former = {change.field: getattr(records[1], change.field) for change in changes}
    if isinstance(row, Note):
        change_note(row, **former)
    else:
        change_contact(row, **{"care_of": row.care_of, **former})


@transaction.atomic
def add_note(
    customer: Customer,
    text: str,
    *,
    by: User | None = None,
    contract: Contract | None = None,
    is_important: bool = False,
    follow_up_on: date | None = None,
    assignee: User | None = None,
) -> Note:
    lock_customer(customer)
    if contract and contract.customer_id != customer.pk:
        raise RefusedError(message("The contract is another customer's"))
    note = Note(customer=customer, contract=contract, author=by, text=text)
    return change_note(note, is_important=is_important, follow_up_on=follow_up_on, assignee=assignee)


@transaction.atomic
def change_note(note: Note, **values: Any) -> Note:
    """For its mark, follow-up, assignee and the day on which it was done. The text stays as written."""
    lock_customer(note.customer)
    if note.pk:
        note.refresh_from_db(from_queryset=Note.including_taken_back.all())
    for name, value in values.items():
        setattr(note, name, value)
    if note.assignee and not note.follow_up_on:
        raise RefusedError(message("An assignee needs a day for the follow-up"))
    note.save()
    return note


def lock_customer(customer: Customer) -> Customer:
    """Returns the customer as stored. Refuses one whose data may not change any more."""
    stored = Customer.objects.select_for_update(no_key=True).get(pk=customer.pk)
    if stored.anonymised_on:
        raise RefusedError(message("Customer %(number)s is anonymised", number=stored.number))
    if kept := stored.merged_into:
        raise RefusedError(
            message("Customer %(number)s was merged into %(kept)s", number=stored.number, kept=kept.number)
        )
    return stored
