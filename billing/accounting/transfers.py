"""Moves a credit to another contract of the same customer, and back."""

from datetime import date
from decimal import Decimal
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet

from billing.accounting import keys
from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import booking, dunning, recalling
from billing.payments.account_status import status_of
from billing.payments.decisions import decide
from billing.payments.models import Order, Wait
from common.messages import RefusedError, message
from common.money import round_cents, total
from contracts.agreements.models import Contract

Kind = LedgerEntry.Kind

_OUT, _IN = ":out", ":in"
_ONLY_STOPS_A_PAYOUT = (None, Wait.NO_ACCOUNT, Wait.PAYOUT_RETURNED)


def other_contracts(contract: Contract) -> QuerySet[Contract]:
    return Contract.objects.filter(customer=contract.customer_id).exclude(pk=contract.pk).order_by("number")


def free_credits(contract: Contract, *, on: date) -> list[OpenItem]:
    """Those that could be paid out, or are in a file that nobody has fetched."""
    status = status_of(contract, on=on)
    unsent = contract.orders.filter(state=Order.State.SUBMITTED, file__fetched_at=None, amount__lt=0)
    recallable = set(unsent.values_list("item", flat=True))
    for item in status.items:
        item.in_transit &= item.pk not in recallable
    items = (item for item in status.items if item.amount < 0)
    return [item for item in items if decide(status, item, on_request=True).waits_for in _ONLY_STOPS_A_PAYOUT]


def _check(source: Contract, target: Contract, amount: Decimal, *, on: date) -> list[OpenItem]:
    """Returns the credits that the amount is taken from."""
    if not other_contracts(source).filter(pk=target.pk).exists():
        raise RefusedError(message("A credit can be moved only to another contract of the same customer."))
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A payment is a positive amount in whole cents."))
    items = free_credits(source, on=on)
    if amount > (free := -total(item.amount for item in items)):
        raise RefusedError(message("Only %(amount)s € of credit can be moved.", amount=free))
    return items


@transaction.atomic
def transfer(source: Contract, target: Contract, *, amount: Decimal, on: date) -> LedgerEntry:
    """Returns the entry on `source`. Between two suppliers, one then owes the amount to the other."""
    ledger.lock_contracts([source.pk, target.pk])
    recalling.recall_items([item.pk for item in _check(source, target, amount, on=on)], on=on)
    items = _check(source, target, amount, on=on)  # their file may have been fetched just now
    recalling.recall_for_payments({target.pk: (amount, ())}, on=on)
    prefix = keys.TRANSFER if source.supplier_id == target.supplier_id else keys.TO_OTHER_SUPPLIER
    key = f"{prefix}{uuid4().hex}"
    taken = _entry(source, amount, key=key + _OUT, other=target, on=on)
    given = _entry(target, -amount, key=key + _IN, other=source, on=on)
    paying = status_of(target, on=on).paying_order(amount, on=on)
    ledger.post([taken, given], meant_for={taken.key: [item.pk for item in items], given.key: paying})
    dunning.close_if_void(target, on=on)
    return taken


def _entry(contract: Contract, amount: Decimal, *, key: str, other: Contract, on: date) -> LedgerEntry:
    return LedgerEntry(
        contract=contract,
        key=key,
        kind=Kind.TRANSFER,
        day=on,
        due_on=on,
        amount=amount,
        reference=other.number,
    )


def standing(contract: Contract) -> QuerySet[LedgerEntry]:
    """Its side of the transfers from and to it, latest first."""
    return contract.entries.filter(kind=Kind.TRANSFER, reverses=None, reversal=None).order_by("-pk")


def both_sides(entry: LedgerEntry) -> list[LedgerEntry]:
    key = entry.key.rpartition(":")[0]
    sides = LedgerEntry.objects.filter(key__in=[key + _OUT, key + _IN])
    return list(sides.select_related("contract").order_by("-amount"))


@transaction.atomic
def take_back(entry: LedgerEntry, *, on: date) -> None:
    sides = both_sides(entry)
    ledger.lock_contracts([side.contract_id for side in sides])
    if not standing(entry.contract).filter(pk=entry.pk).exists():
        raise RefusedError(message("This entry cannot be cancelled."))
    ids = [side.pk for side in sides]
    recalling.recall_items(ids, on=on)
    if OpenItem.objects.filter(pk__in=ids, in_transit=True).exists():
        raise RefusedError(message("The money is with the bank. Take this back once the statement is in."))
    ledger.post(
        [booking.reversal(side, on=on, reference=side.reference, kind=Kind.TRANSFER) for side in sides]
    )
    dunning.revive(sides[-1].contract, since=entry.day, on=on)
