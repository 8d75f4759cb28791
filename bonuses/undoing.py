"""Takes back what staff entered by mistake. The accounts follow by entries that reverse the earlier ones."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from simple_history.utils import bulk_update_with_history

from bonuses.models import FuelCard, Purchase, Waiver, WashCard
from bonuses.purchases import settle_for
from bonuses.settlement import lock_customers, settle
from common.framework.bulk import chunks
from common.messages import RefusedError, message
from contracts.agreements.models import Contract
from contracts.users.models import User


@transaction.atomic
def restore_purchase(purchase: Purchase, *, on: date) -> None:
    lock_customers([purchase.contract.customer_id])
    purchase.refresh_from_db()
    if not can_restore(purchase):
        raise RefusedError(message("Enter this purchase anew: its import or its card was taken back."))
    purchase.cancelled = False
    purchase.save()
    settle([purchase.contract.customer_id], on=on)


def can_restore(purchase: Purchase) -> bool:
    return not (purchase.void or (purchase.card and purchase.card.void))


@transaction.atomic
def void_purchases(ids: Collection[int], *, on: date, by: User | None = None) -> int:
    """Unlike cancelled ones they count as never stored, so that a corrected file can bring them again."""
    purchases = [
        purchase
        for batch in chunks(list(ids), 5000)
        for purchase in Purchase.objects.filter(pk__in=batch, void=False).select_related("contract")
    ]
    lock_customers({purchase.contract.customer_id for purchase in purchases})
    for purchase in purchases:
        purchase.cancelled = purchase.void = True
    bulk_update_with_history(purchases, Purchase, ["cancelled", "void"], batch_size=500, default_user=by)
    settle_for(purchases, on=on)
    return len(purchases)


@transaction.atomic
def void_fuel_card(card: FuelCard, *, on: date, by: User | None = None) -> None:
    """With its purchases. Its number is free for the right contract."""
    lock_customers([card.contract.customer_id])
    card.refresh_from_db()
    card.void = True
    card.save()
    void_purchases(card.purchases.values_list("pk", flat=True), on=on, by=by)


@transaction.atomic
def take_back_return(card: WashCard) -> None:
    lock_customers([card.contract.customer_id])
    card.refresh_from_db()
    if card.sent_on:
        raise RefusedError(message("The card has already been sent."))
    card.form_returned_on = card.due_on = None
    card.save()


@transaction.atomic
def take_back_dispatch(card: WashCard, *, on: date) -> None:
    """Its credit then counts as not yet given, and its number is free."""
    lock_customers([card.contract.customer_id])
    card.refresh_from_db()
    card.number, card.sent_on = "", None
    card.save()
    settle([card.contract.customer_id], on=on)


@transaction.atomic
def take_back_waiver(contract: Contract, *, on: date, by: User | None = None) -> None:
    lock_customers([contract.customer_id])
    if not (waiver := Waiver.objects.standing().filter(contract=contract).first()):
        raise RefusedError(message("No reclaim is waived."))
    waiver.changes.create(stands=False, day=on, by=by)
    settle([contract.customer_id], on=on)
