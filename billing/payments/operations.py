"""What a clerk does on one contract's account: cash, fees, and blocks for disputes."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.invoicing import instalments, ledger, write_offs
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import (
    announcing,
    asking,
    booking,
    dunning,
    goodwill,
    keys,
    plan_changes,
    plans,
    recalling,
)
from billing.payments.account_status import disputes_in_force, status_of
from billing.payments.decisions import decide_all
from billing.payments.models import Dispute, Order, Why
from common.framework import formats
from common.messages import Message, RefusedError, message
from common.money import ZERO, round_cents, total
from contracts.agreements.models import Contract
from contracts.users.models import User

_AGAIN = ":again:"  # in lower case, which no receipt's number is in a key
_ROUNDED_UP_BY = Decimal(50)


@transaction.atomic
def record_cash(
    contract: Contract, *, amount: Decimal, receipt: str, on: date, entered_on: date | None = None
) -> LedgerEntry:
    """The receipt's number keeps it from being recorded twice, unless the first time was cancelled."""
    ledger.lock_contracts([contract.pk])
    key = f"{keys.CASH}{contract.pk}:{on.year}:{receipt.strip().upper()}"
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A payment is a positive amount in whole cents."))
    earlier = contract.entries.filter(Q(key=key) | Q(key__startswith=f"{key}{_AGAIN}"))
    if earlier.filter(reversal=None).exists():
        raise RefusedError(message("Receipt %(receipt)s is recorded already.", receipt=receipt))
    if cancelled := earlier.count():
        key += f"{_AGAIN}{cancelled}"
    recalling.recall_for_payments({contract.pk: (amount, ())}, on=entered_on or on)
    entry = booking.payment(contract.pk, amount, key=key, on=on, reference=receipt)
    ledger.post([entry], meant_for={key: status_of(contract, on=on).paying_order(amount, on=on)})
    dunning.close_if_void(contract, on=entered_on or on)
    return entry


def doubt_about_cash(contract: Contract, amount: Decimal) -> Message | None:
    """A month ahead or a part of a debt is usual. A slipped decimal mark is not."""
    debts = [item.amount for item in contract.open_items.filter(amount__gt=0)]
    debts += [-entry.amount for entry in write_offs.standing([contract.pk])]
    plan, owed = instalments.current_plan(contract), total(debts)
    if amount > owed + max(owed / 2, plan.amount if plan else ZERO, _ROUNDED_UP_BY):
        return message("This is far more than the %(owed)s that are open.", owed=formats.euro(owed))
    if debts and amount * 10 <= min(debts) and not plan_changes.running(contract):
        return message("This is far less than the %(owed)s that are open.", owed=formats.euro(owed))
    return None


def cancellable(contract: Contract) -> QuerySet[LedgerEntry]:
    """Its fees, charges, goodwill credits and cash payments, but no fee whose debit is with the bank."""
    sent = contract.orders.filter(state=Order.State.SUBMITTED).exclude(file__fetched_at=None)
    is_a_fee = Q(kind=LedgerEntry.Kind.FEE) & ~Q(pk__in=sent.values("item"))
    by_hand = Q(key__startswith=keys.CASH) | Q(key__startswith=keys.GOODWILL)
    return contract.entries.filter(is_a_fee | by_hand, reversal=None).order_by("-pk")


@transaction.atomic
def cancel(entry: LedgerEntry, *, reason: str, on: date) -> None:
    """Waives a fee or charge, or takes back a goodwill credit or cash payment that was a mistake."""
    contract = entry.contract
    ledger.lock_contracts([contract.pk])
    if not cancellable(contract).filter(pk=entry.pk).exists():
        raise RefusedError(message("This entry cannot be cancelled."))
    if entry.key.startswith(keys.GOODWILL):
        goodwill.take_back(entry, reason=reason, on=on)
    else:
        recalling.recall_items([entry.pk], on)
        kind = LedgerEntry.Kind.GOODWILL if entry.kind == LedgerEntry.Kind.FEE else LedgerEntry.Kind.RETURNED
        ledger.post([booking.reversal(entry, on=on, reference=reason, kind=kind)])
    if entry.key.startswith(keys.MANUAL_CHARGE):
        asking.tell(contract, "charge_cancelled", on=on, amount=entry.amount, day=entry.day, text=reason)
    if entry.amount > 0:
        dunning.close_if_void(contract, on=on)
    elif entry.key.startswith(keys.CASH):
        plans.revive(contract, since=entry.day)
        dunning.revive(contract, since=entry.day, on=on)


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


@transaction.atomic
def take_back_block(dispute: Dispute, *, on: date) -> None:
    """It was set in error, so a dunning case that it closed goes on."""
    ledger.lock_contracts([dispute.contract_id])
    lift(dispute, on=on)
    dunning.revive(dispute.contract, since=dispute.opened_on, on=on)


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


@transaction.atomic
def transfer_instead(contract: Contract, entry_ids: Collection[int], *, on: date) -> None:
    """These items are not debited after all, and a letter asks for them."""
    ledger.lock_contracts([contract.pk])
    recalling.recall_items(entry_ids, on)
    status = status_of(contract, on=on)
    items = [
        item for item in status.items if item.pk in status.lineage.current(entry_ids) and item.amount > 0
    ]
    if any(item.in_transit for item in items):
        raise RefusedError(message("The debit is with the bank already, and cannot be stopped."))
    if not items:
        raise RefusedError(message("Nothing of it is open any more."))
    asking.tell(contract, "not_debited", on=on, asking_for=[item.pk for item in items], by_transfer=True)
