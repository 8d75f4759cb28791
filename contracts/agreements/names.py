"""A customer takes another name on a day. A name that was only mistyped is mended with `change_contact`."""

from datetime import date

from django.db import transaction
from django.db.models import F, OuterRef, Subquery
from django.db.models.functions import Coalesce

from common.messages import RefusedError, message
from contracts.agreements.contact import lock_customer
from contracts.agreements.models import Customer, NameChange


@transaction.atomic
def change_name(customer: Customer, name: str, *, valid_from: date, on: date) -> NameChange:
    """The login and the bank accounts that were in the former name follow."""
    stored, name = lock_customer(customer), " ".join(name.split())
    if not name or name == stored.name:
        raise RefusedError(message("Nothing was changed"))
    if valid_from > on:
        raise RefusedError(message("Enter a change of name once it has taken effect"))
    if (last := stored.name_changes.last()) and valid_from < last.valid_from:
        raise RefusedError(message("The name was last changed on %(day)s", day=last.valid_from))
    change = stored.name_changes.create(valid_from=valid_from, former_name=stored.name)
    _rename(stored, name)
    customer.name = name
    return change


@transaction.atomic
def take_back_name(change: NameChange, *, on: date) -> None:
    customer = lock_customer(change.customer)
    if customer.name_changes.last() != change:
        raise RefusedError(message("The name has been changed again since. Take that back first."))
    change.take_back(on=on)
    _rename(customer, change.former_name)


def name_on(day: str, *, customer: str = "contract__customer") -> Coalesce:
    """For annotations: the name that the row's customer had on the day in the row's field `day`."""
    later = NameChange.objects.filter(customer=OuterRef(customer), valid_from__gt=OuterRef(day))
    return Coalesce(Subquery(later.values("former_name")[:1]), F(f"{customer}__name"))


def _rename(customer: Customer, name: str) -> None:
    for mandate in customer.mandates.filter(holder=customer.name, ended=None):
        mandate.holder = name
        mandate.save(update_fields=["holder"])
    if (login := customer.user) and login.name == customer.name:
        login.name = name
        login.save(update_fields=["name"])
    customer.name = name
    customer.save(update_fields=["name"])
