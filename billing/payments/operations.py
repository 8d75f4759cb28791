"""What a clerk does on one contract's account: cash, fees, and blocks for disputes."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import announcing, booking, dunning, keys, recalling
from billing.payments.account_status import disputes_in_force, status_of
from billing.payments.decisions import decide_all
from billing.payments.models import Dispute, Why
from common.messages import RefusedError, message
from common.money import round_cents
from contracts.agreements.models import Contract
from contracts.users.models import User


@transaction.atomic
def record_cash(contract: Contract, *, amount: Decimal, receipt: str, on: date) -> LedgerEntry:
    """The receipt's number keeps it from being recorded twice."""
    ledger.lock_contracts([contract.pk])
    key = f"{keys.CASH}{contract.pk}:{on.year}:{receipt.strip().upper()}"
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A payment is a positive amount in whole cents."))
    if LedgerEntry.objects.filter(key=key).exists():
        raise RefusedError(message("Receipt %(receipt)s is recorded already.", receipt=receipt))
    recalling.recall_for_payments({contract.pk: (amount, ())}, on=on)
    entry = booking.payment(contract.pk, amount, key=key, on=on, reference=receipt)
    ledger.post([entry], meant_for={key: status_of(contract, on=on).paying_order(amount, on=on)})
    dunning.close_if_void(contract, on=on)
    return entry


def cancellable(contract: Contract) -> QuerySet[LedgerEntry]:
    """Its fees and cash payments, unless they were cancelled or are with the bank."""
    entries = contract.entries.filter(reversal=None).exclude(open_item__in_transit=True).order_by("-pk")
    return entries.filter(kind=LedgerEntry.Kind.FEE) | entries.filter(key__startswith=keys.CASH)


@transaction.atomic
def cancel(entry: LedgerEntry, *, reason: str, on: date) -> None:
    """Waives a fee, or takes back a cash payment that was recorded by mistake."""
    ledger.lock_contracts([entry.contract_id])
    if not cancellable(entry.contract).filter(pk=entry.pk).exists():
        raise RefusedError(message("This entry cannot be cancelled."))
    kind = LedgerEntry.Kind.GOODWILL if entry.kind == LedgerEntry.Kind.FEE else LedgerEntry.Kind.RETURNED
    ledger.post([booking.reversal(entry, on=on, reference=reason, kind=kind)])


@transaction.atomic
def block(
    contract: Contract,
    *,
    reason: str,
    on: date,
    items: Collection[LedgerEntry] = (),
    ends_on: date | None = None,
    by: User | None = None,
) -> Dispute:
    """Keeps `items` from being debited or dunned; without any, all that the contract owes now or later."""
    ledger.lock_contracts([contract.pk])
    if any(entry.contract_id != contract.pk for entry in items):
        raise RefusedError(message("An item is another contract's."))
    if ends_on and ends_on <= on:
        raise RefusedError(message("The block would be over already."))
    dispute = contract.disputes.create(reason=reason, opened_on=on, ends_on=ends_on, opened_by=by)
    dispute.items.set(items)
    dunning.close_if_void(contract, on=on)
    return dispute


def lift(dispute: Dispute, *, on: date) -> None:
    disputes_in_force(on).filter(pk=dispute.pk).update(ends_on=on)


def asked_for_by_transfer(contract: Contract, *, on: date) -> list[OpenItem]:
    """What could be debited, had the customer not been asked to transfer it."""
    return [d.item for d in decide_all(status_of(contract, on=on)) if d.why == Why.ASKED_FOR]


@transaction.atomic
def debit_instead(contract: Contract, *, on: date) -> None:
    """At the customer's wish. The next run sends a notice, and debits after it."""
    ledger.lock_contracts([contract.pk])
    if not (items := asked_for_by_transfer(contract, on=on)):
        raise RefusedError(message("Nothing is open that could be debited instead."))
    announcing.debit_instead(status_of(contract, on=on), {item.pk for item in items}, on=on)
