"""The conditions under which a fuel card may be registered."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import date

from django.db import transaction

from bonuses.holdings import benefit_for, load_holdings
from bonuses.models import FuelCard, Goods
from bonuses.settlement import lock_customers, settle
from common.framework.abstract import Addressed
from common.messages import Message, RefusedError, message
from common.tables import fold


@transaction.atomic
def save_fuel_card(card: FuelCard, *, on: date) -> FuelCard:
    """Registers a new card or stores a changed one. Its purchases are valued again."""
    lock_customers([card.contract.customer_id])
    for _field, objection in objections(card):
        raise RefusedError(objection)
    card.save()
    settle([card.contract.customer_id], on=on)
    return card


def objections(card: FuelCard) -> Iterator[tuple[str, Message]]:
    """Each with the field at fault."""
    contract, others = card.contract, FuelCard.objects.exclude(pk=card.pk)
    benefit = benefit_for(load_holdings([contract])[contract.pk], Goods.FUEL)
    if benefit is None:
        yield "contract", message("Contract %(contract)s has no fuel discount.", contract=contract.number)
        return
    if card.valid_until and card.valid_until < card.valid_from:
        yield "valid_until", message("The last day is before the first.")
        return
    if any(other.period & card.period for other in others.filter(number=card.number)):
        yield "number", message("This card is already registered for some of these days.")
    if benefit.card_at_address and not _is_at_customers_address(card):
        cause = message(
            "The card must be issued to the customer's address, %(address)s.",
            address=contract.customer.address,
        )
        yield "street", cause
    if benefit.max_cars is None:
        return
    if not card.plate:
        yield "plate", message("This bonus is limited to some cars, so the number plate is needed.")
    elif _most_cars_beside(card, others.filter(contract=contract)) > benefit.max_cars:
        yield "plate", message("The discount is for at most %(cars)s cars at a time.", cars=benefit.max_cars)


def _is_at_customers_address(card: FuelCard) -> bool:
    """That for letters or that of supply. One that was accepted stays so, also if the customer moves."""
    accepted: list[Addressed] = [card.contract.customer, card.contract.metering_point]
    accepted += FuelCard.objects.filter(pk=card.pk)
    return _spelt_alike(card) in map(_spelt_alike, accepted)


def _spelt_alike(place: Addressed) -> tuple[str, tuple[str, ...], str]:
    """The same for “Hauptstr. 1/2” and “Hauptstraße 1-2”, and another for number 12."""
    street = unicodedata.normalize("NFC", place.street)
    numbers = tuple(re.findall(r"\d+", street))
    return fold(street).replace("strasse", "str"), numbers, re.sub(r"\D", "", place.postcode)


def _most_cars_beside(card: FuelCard, others: Iterable[FuelCard]) -> int:
    cards = [card, *others]
    days = {other.valid_from for other in cards if other.valid_from in card.period}
    return max(len({other.plate for other in cards if day in other.period}) for day in days)
