"""The wash card's way: the form goes out, comes back, and the card is sent by its due date."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from bonuses.holdings import Holding, benefit_for, load_holdings
from bonuses.models import Benefit, Goods, WashCard
from bonuses.settlement import lock_customers, settle
from bonuses.wording import catches, describe
from common.identifiers import compact
from common.messages import RefusedError, message
from common.workdays import working_days_after
from contracts.agreements.models import Contract
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_document

FORM = "wash_card_form"
NEW_FOR = timedelta(days=30)


@transaction.atomic
def welcome(contract: Contract, *, on: date) -> None:
    """For the moment of signing. Without this call, the next daily run does the same."""
    begin_wash_cards(load_holdings([contract])[contract.pk], on=on)


def begin_wash_cards(holdings: Iterable[Holding], *, on: date) -> None:
    """Contracts from an imported book get no form: their cards were ordered elsewhere."""
    washing = {h.contract.pk: h for h in holdings if h.benefit.is_credit and h.contract.signed <= on}
    begun = set(WashCard.objects.filter(contract__in=washing).values_list("contract", flat=True))
    for contract, benefit, days in (holding for pk, holding in washing.items() if pk not in begun):
        with transaction.atomic():
            card, created = WashCard.objects.get_or_create(contract=contract)
            is_new = not contract.billed_until and on <= max(contract.signed + NEW_FOR, contract.start)
            if created and is_new and on < days.stop:
                _send_form(card, benefit, on=on)


@transaction.atomic
def send_form(card: WashCard, *, on: date) -> Document:
    """Also once more, for a customer who has lost it."""
    _lock(card)
    if card.form_returned_on or card.sent_on:
        raise RefusedError(message("The form has already come back."))
    return _send_form(card, _benefit(card), on=on)


@transaction.atomic
def note_form_returned(card: WashCard, *, day: date, on: date) -> None:
    _lock(card)
    if card.form_returned_on or card.sent_on:
        raise RefusedError(message("The form has already come back."))
    _check_between(day, card.form_sent_on or card.contract.signed, on)
    card.form_returned_on = day
    card.due_on = working_days_after(day, _benefit(card).card_working_days)
    card.save()


@transaction.atomic
def note_card_sent(card: WashCard, *, number: str, day: date, on: date) -> None:
    """From then on its credit counts as given. A card that got no form from here needs none back."""
    _lock(card)
    if card.sent_on:
        raise RefusedError(message("The card has already been sent."))
    if card.form_sent_on and not card.form_returned_on:
        raise RefusedError(message("The form has not come back yet."))
    _check_between(day, card.form_returned_on or card.contract.signed, on)
    card.number, card.sent_on = _free_number(card, number), day
    card.save()
    settle([card.contract.customer_id], on=on)


@transaction.atomic
def change_number(card: WashCard, number: str) -> None:
    _lock(card)
    if not card.sent_on:
        raise RefusedError(message("The card gets its number when it is sent."))
    card.number = _free_number(card, number)
    card.save()


def _free_number(card: WashCard, number: str) -> str:
    if not compact(number) or WashCard.objects.exclude(pk=card.pk).filter(number=compact(number)).exists():
        raise RefusedError(message("The card needs a number that no other wash card has."))
    return compact(number)


def _lock(card: WashCard) -> None:
    lock_customers([card.contract.customer_id])
    card.refresh_from_db()


def _check_between(day: date, first: date, last: date) -> None:
    if not first <= day <= last:
        raise RefusedError(message("Give a day from %(first)s to %(last)s.", first=first, last=last))


def _benefit(card: WashCard) -> Benefit:
    if benefit := benefit_for(load_holdings([card.contract])[card.contract_id], Goods.WASH):
        return benefit
    raise RefusedError(message("Contract %(contract)s has no wash credit.", contract=card.contract.number))


def _send_form(card: WashCard, benefit: Benefit, *, on: date) -> Document:
    contract, language = card.contract, card.contract.customer.language
    card.form_sent_on = card.form_sent_on or on
    card.save()
    with translation.override(language):
        data = {
            **letterhead(contract, issuer=benefit.package.partner),
            "package": str(benefit.package),
            "terms": [*describe(benefit, commodity=contract.metering_point.commodity), *catches([benefit])],
            "working_days": benefit.card_working_days,
        }
        title = _("Order form for your wash card")
    key = f"{FORM}:{contract.pk}:{on}"
    return create_document(
        Document(key=key, contract=contract, kind=FORM, title=title, date=on, language=language, data=data)
    )
