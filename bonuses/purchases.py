"""Stores purchases, typed or imported, and lets them earn."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from simple_history.utils import bulk_create_with_history

from bonuses.holdings import benefit_for, load_holdings
from bonuses.models import FuelCard, Goods, Purchase
from bonuses.settlement import lock_customers, settle
from common.identifiers import compact
from common.messages import Message, RefusedError, message
from contracts.agreements.models import Contract
from contracts.users.models import User

LARGEST_QUANTITY = 100_000
_USUAL_AT_MOST: dict[str, int] = {
    Goods.FUEL: 300,
    Goods.OIL: 10_000,
    Goods.PELLETS: 15_000,
}  # a tank, a lorry


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """A purchase as the partner states it: by card number, by contract number, or by both."""

    day: date
    goods: str
    quantity: Decimal
    contract: str = ""
    card: str = ""
    time: datetime.time | None = None
    receipt: str = ""


class BadReceiptError(RefusedError):
    def __init__(self, field: str, reason: Message) -> None:
        super().__init__(reason)
        self.field = field


class Register:
    """The contracts and cards that some receipts name, as far as `by` may see them."""

    def __init__(self, receipts: Collection[Receipt], *, by: User | None) -> None:
        visible = Contract.objects.visible_to(by) if by else Contract.objects.all()
        self._contracts = visible.in_bulk({r.contract for r in receipts if r.contract}, field_name="number")
        self._cards: dict[str, list[FuelCard]] = defaultdict(list)
        cards = FuelCard.objects.filter(number__in={compact(r.card) for r in receipts}, contract__in=visible)
        for card in cards.select_related("contract"):
            self._cards[card.number].append(card)
        self._holdings = load_holdings(
            {*self._contracts.values(), *(card.contract for found in self._cards.values() for card in found)}
        )

    def purchase(self, receipt: Receipt, *, on: date) -> Purchase:
        """Unsaved. Raises `BadReceiptError`."""
        if receipt.day > on:
            raise BadReceiptError("day", message("%(day)s is in the future.", day=receipt.day))
        if not 0 < receipt.quantity <= LARGEST_QUANTITY:
            cause = message("A quantity is above 0 and at most %(most)s.", most=Decimal(LARGEST_QUANTITY))
            raise BadReceiptError("quantity", cause)
        card = self._card(receipt)
        contract = self._contract(receipt, card)
        benefit = benefit_for(self._holdings[contract.pk], receipt.goods)
        if benefit is None or receipt.goods == Goods.WASH:
            cause = message("Contract %(contract)s has no bonus on these goods.", contract=contract.number)
            raise BadReceiptError("goods", cause)
        if benefit.needs_card and card is None:
            raise BadReceiptError("card", message("This bonus needs the number of a fuel card."))
        return Purchase(
            contract=contract,
            card=card,
            day=receipt.day,
            time=receipt.time,
            goods=receipt.goods,
            quantity=receipt.quantity,
            receipt=receipt.receipt,
        )

    def _card(self, receipt: Receipt) -> FuelCard | None:
        if not receipt.card:
            return None
        if not (cards := self._cards.get(compact(receipt.card))):
            raise BadReceiptError("card", message("Fuel card %(card)s is not registered.", card=receipt.card))
        return next((card for card in reversed(cards) if card.valid_from <= receipt.day), cards[0])

    def _contract(self, receipt: Receipt, card: FuelCard | None) -> Contract:
        if not receipt.contract:
            if card is None:
                raise BadReceiptError("contract", message("Give a contract number or a card number."))
            return card.contract
        if (contract := self._contracts.get(receipt.contract)) is None:
            cause = message("There is no contract %(contract)s.", contract=receipt.contract)
            raise BadReceiptError("contract", cause)
        if card and card.contract.customer_id != contract.customer_id:
            cause = message("Fuel card %(card)s belongs to another customer.", card=receipt.card)
            raise BadReceiptError("card", cause)
        return card.contract if card else contract


@transaction.atomic
def record_purchase(receipt: Receipt, *, on: date, by: User | None = None) -> Purchase:
    """One more, even if it equals an earlier one; only a receipt number shows that it is the same."""
    purchase = Register([receipt], by=by).purchase(receipt, on=on)
    lock_customers([purchase.contract.customer_id])
    same = {name: getattr(purchase, name) for name in ("contract", "day", "goods", "quantity", "receipt")}
    if purchase.receipt and Purchase.objects.filter(cancelled=False, **same).exists():
        cause = message("Receipt %(receipt)s has been entered already.", receipt=purchase.receipt)
        raise BadReceiptError("receipt", cause)
    store([purchase], on=on, by=by)
    return purchase


def doubts_about(receipt: Receipt, *, on: date, by: User | None = None) -> Iterator[Message]:
    """What `record_purchase` would store, but looks like a slip."""
    purchase = Register([receipt], by=by).purchase(receipt, on=on)
    if purchase.quantity > _USUAL_AT_MOST[purchase.goods]:
        yield message(
            "%(bought)s is far more than is usually bought at once. Is the decimal mark right?",
            bought=purchase.amount_bought,
        )
    same = {name: getattr(purchase, name) for name in ("contract", "day", "goods", "quantity")}
    equal = Purchase.objects.filter(cancelled=False, **same)
    if (equal.filter(receipt="") if purchase.receipt else equal).exists():
        yield message(
            "%(bought)s on %(day)s is stored already, and no receipt number tells the two apart.",
            bought=purchase.amount_bought,
            day=purchase.day,
        )


@transaction.atomic
def cancel_purchase(purchase: Purchase, *, on: date) -> None:
    """Takes back what it earned, and frees its part of the cap for later purchases."""
    lock_customers([purchase.contract.customer_id])
    purchase.cancelled = True
    purchase.save()
    settle([purchase.contract.customer_id], on=on)


def store(purchases: Sequence[Purchase], *, on: date, by: User | None) -> set[int]:
    """Within a transaction that has locked their customers. Returns the ids of those that can earn."""
    bulk_create_with_history(purchases, Purchase, batch_size=500, default_user=by)
    return settle_for(purchases, on=on)


def settle_for(purchases: Sequence[Purchase], *, on: date) -> set[int]:
    customers, size = sorted({p.contract.customer_id for p in purchases}), settings.BILLING_BATCH_SIZE
    return {pk for at in range(0, len(customers), size) for pk in settle(customers[at : at + size], on=on)}
