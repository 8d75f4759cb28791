"""Turns occasions into mails, letters and text messages. Their unique keys make each go out once."""

from collections.abc import Callable, Collection
from datetime import date
from typing import NamedTuple, TypeVar

from django.conf import settings
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import translation

from billing.invoicing.loading import load_contracts
from common.periods import DAY, Period, month_start
from contracts.agreements.models import Contract
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents
from contracts.retailer.brands import Brands
from contracts.retailer.mail import sender_for
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Direction
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails
from exchange.price_notices import sms, wording
from exchange.price_notices.models import TextMessage
from exchange.price_notices.occasions import LEAD_TIME, WITH_OFFER, Kind, Occasion, occasions, yearly_reminder
from exchange.price_notices.offers import Offer, Offers

LETTER = "contract_notice"

Carrier = TypeVar("Carrier", Mail, Document, TextMessage)


class Notice(NamedTuple):
    contract: Contract
    occasion: Occasion

    @property
    def key(self) -> str:
        return f"notice:{self.contract.pk}:{self.occasion.key}"


def contracts_to_inform(*, on: date) -> list[int]:
    """Supply contracts that run, or begin by the end of next month."""
    current = Contract.objects.overlapping(Period(on, month_start(on, 2)))
    supplied = current.filter(metering_point__direction=Direction.SUPPLY)
    return list(supplied.order_by("pk").values_list("pk", flat=True))


def announce(contract_ids: Collection[int], *, on: date) -> int:
    """Queues what these contracts have not been told yet, in a fixed number of queries. Returns how much."""
    return _tell(contract_ids, occasions, on)


def remind_yearly(contract_ids: Collection[int], *, on: date) -> int:
    """The reminder of the right to switch (ElWG § 25(4)), likewise."""
    months = {part.start.month for part in Period(on - DAY, on + LEAD_TIME + DAY).months()}
    near = Contract.objects.filter(pk__in=contract_ids, start__month__in=months)
    return _tell(list(near.values_list("pk", flat=True)), yearly_reminder, on)


def _tell(contract_ids: Collection[int], find: Callable[..., list[Occasion]], on: date) -> int:
    catalogue, notices = Catalogue(), []
    accounts = {account.row.pk: account for account in load_contracts(contract_ids, catalogue)}
    for account in accounts.values():
        account.row.supplier = catalogue.suppliers[account.row.supplier_id]
        notices += [Notice(account.row, occasion) for occasion in find(account.facts, catalogue, on=on)]
    untold = _untold(_untold(notices, Mail), Document)  # an address may have come or gone since
    short = [n for n in notices if n.occasion.by_sms and sms.is_on() and _mobile(n)]
    brands, offers, mails, letters = Brands(), Offers(accounts, catalogue), [], []
    for notice in untold:
        contract, occasion = notice
        if occasion.kind is Kind.MONTHLY_PRICE and contract.customer.email:
            mails.append(_mail(notice, catalogue, brands))
        else:
            offer = (
                offers.cheapest(accounts[contract.pk], since=occasion.day)
                if occasion.kind in WITH_OFFER
                else None
            )
            letters.append(_letter(notice, catalogue, offer, on))
    texts = [_text(notice) for notice in _untold(short, TextMessage)]
    with transaction.atomic():
        queue_mails(mails)
        create_documents(letters)
        TextMessage.objects.bulk_create(texts, ignore_conflicts=True, batch_size=500)
    return len(mails) + len(letters) + len(texts)


def _untold(notices: list[Notice], carrier: type[Carrier]) -> list[Notice]:
    told = set(carrier.objects.filter(key__in=[n.key for n in notices]).values_list("key", flat=True))
    return [notice for notice in notices if notice.key not in told]


def _mobile(notice: Notice) -> str:
    return sms.mobile_number(notice.contract.customer.phone)


def _mail(notice: Notice, catalogue: Catalogue, brands: Brands) -> Mail:
    contract, sender = notice.contract, sender_for(notice.contract.supplier, brands)
    with translation.override(contract.customer.language):
        words = wording.words(notice.occasion, catalogue)
        body = render_to_string(
            "exchange/price_notices/price.txt",
            {**words, "contract": contract, "sender": sender, "site": settings.SITE_URL},
        )
    return Mail(
        key=notice.key,
        contract=contract,
        to=contract.customer.email,
        reply_to=sender.reply_to,
        subject=f"{words['title']} – {sender.name}",
        body=body,
    )


def _letter(notice: Notice, catalogue: Catalogue, offer: Offer | None, on: date) -> Document:
    """It goes by e-mail or by post, as the customer chose."""
    contract, language = notice.contract, notice.contract.customer.language
    with translation.override(language):
        words = wording.words(notice.occasion, catalogue, offer)
    return Document(
        key=notice.key,
        contract=contract,
        kind=LETTER,
        title=words["title"],
        date=on,
        language=language,
        data=letterhead(contract) | words,
    )


def _text(notice: Notice) -> TextMessage:
    with translation.override(notice.contract.customer.language):
        text = wording.short_text(notice.occasion)
    return TextMessage(key=notice.key, contract=notice.contract, to=_mobile(notice), text=text)
