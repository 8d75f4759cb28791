"""Two customers are one person. The duplicate stays, empty, and its number leads to the other."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, Q, QuerySet

from billing.invoicing import corrections, ledger
from bonuses.settlement import settle
from common.messages import Message, RefusedError, message, refuse_if_any
from contracts.agreements.contact import lock_customer
from contracts.agreements.models import Contract, Customer, Mandate, Merger, Note, TermsChange
from contracts.sharing.models import Invitation

# Each kind of row that moves, by the field that names its customer. Memberships go with their contracts.
_OWNERS: dict[Any, str] = {
    Contract: "customer",
    Mandate: "customer",
    Note: "customer",
    Invitation: "invited_by",
    Customer: "merged_into",
}
_FILLED_IN = ("email", "phone", "vat_number", "born_on", "user")


@transaction.atomic
def merge(duplicate: Customer, *, into: Customer, on: date) -> Merger:
    """`into` keeps its name and address, and takes from the duplicate the details that it lacks."""
    _lock(duplicate, into)
    refuse_if_any(_reasons_against(duplicate, into))
    duplicate.save()  # its history then tells the way back whose login it had
    moved = {
        model._meta.label_lower: _move(model._base_manager.filter(**{field: duplicate}), to=into)
        for model, field in _OWNERS.items()
    }
    filled = [name for name in _FILLED_IN if getattr(duplicate, name) and not getattr(into, name)]
    for name in filled:
        setattr(into, name, getattr(duplicate, name))
    into.save(update_fields=filled)
    duplicate.merged_into, duplicate.user = into, None if duplicate.user == into.user else duplicate.user
    duplicate.save(update_fields=["merged_into", "user"])
    _follow([into], on=on)
    merger = Merger(duplicate=duplicate, kept=into, merged_on=on, moved=moved, filled=filled)
    merger.save()
    return merger


@transaction.atomic
def take_back(merger: Merger, *, on: date) -> None:
    """What came later for the duplicate's contracts alone, a mandate or a note, goes back with them."""
    duplicate, kept = merger.duplicate, merger.kept
    _lock(kept)
    if not Merger.objects.filter(pk=merger.pk).exists():
        raise RefusedError(message("This change was taken back already"))
    duplicate.refresh_from_db()
    if kept.died_on != duplicate.died_on:
        raise RefusedError(message("A death has been recorded since. Take that back first."))
    contract_ids = merger.moved[Contract._meta.label_lower]
    later = {Mandate: Q(changes__contract__in=contract_ids), Note: Q(contract__in=contract_ids)}
    for model, field in _OWNERS.items():
        theirs = Q(pk__in=merger.moved[model._meta.label_lower]) | later.get(model, Q())
        _move(model._base_manager.filter(theirs, **{field: kept}).distinct(), to=duplicate)
    crossed = TermsChange.objects.filter(contract__customer__in=[duplicate, kept], mandate__isnull=False)
    for reference in crossed.exclude(mandate__customer=F("contract__customer")).values_list(
        "mandate__reference", flat=True
    ):
        raise RefusedError(
            message(
                "Contracts of both use mandate %(mandate)s. Take that change back first.", mandate=reference
            )
        )
    _part(duplicate, kept, merger.filled)
    merger.take_back(on=on)
    _follow([duplicate, kept], on=on)


def _follow(customers: list[Customer], *, on: date) -> None:
    """Bonuses count across a customer's contracts, and a contract's new owner flags its invoices."""
    contracts = Contract.objects.filter(customer__in=customers)
    corrections.review_flags(list(contracts.values_list("pk", flat=True)), on=on)
    settle([customer.pk for customer in customers], on=on)


def _part(duplicate: Customer, kept: Customer, filled: list[str]) -> None:
    duplicate.merged_into = None
    if kept.user_id and duplicate.history.filter(merged_into=None)[0].user_id == kept.user_id:
        duplicate.user = kept.user
    duplicate.save(update_fields=["merged_into", "user"])
    unchanged = [name for name in filled if getattr(kept, name) == getattr(duplicate, name)]
    for name in unchanged:
        setattr(kept, name, getattr(Customer(), name))
    kept.save(update_fields=unchanged)


def _reasons_against(duplicate: Customer, kept: Customer) -> Iterator[Message]:
    if duplicate == kept:
        yield message("This is the same customer")
    if duplicate.died_on or kept.died_on:
        yield message("A death is recorded. Take it back, merge the customers, and record it again.")
    if duplicate.vat_number and kept.vat_number and duplicate.vat_number != kept.vat_number:
        yield message("They have different VAT numbers")
    for customer in (duplicate, kept):
        if hasattr(customer, "erasure_request"):
            yield message("Customer %(number)s is about to be anonymised", number=customer.number)


def _lock(*customers: Customer) -> None:
    theirs = Contract.including_void.filter(customer__in=customers)
    ledger.lock_contracts(list(theirs.values_list("pk", flat=True)))
    for customer in sorted(customers, key=lambda each: each.pk):
        lock_customer(customer)
        customer.refresh_from_db()


def _move(rows: QuerySet[Any], *, to: Customer) -> list[int]:
    field, moved = _OWNERS[rows.model], list(rows.order_by("pk"))
    for row in moved:
        setattr(row, field, to)
        row.save(update_fields=[field])
    return [row.pk for row in moved]
