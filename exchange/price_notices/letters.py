"""What this app's letters share, and the supplier's notice."""

from datetime import date
from typing import Any

from django.utils import translation
from django.utils.translation import gettext, gettext_noop

from contracts.agreements.models import Contract
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents
from contracts.tariffs.models import Commodity, Direction

TERMINATION = "supplier_notice"


def letter(
    contract: Contract, kind: str, key: str, title: str, data: dict[str, Any], *, on: date
) -> Document:
    """Unsaved. `title` is translated here, into the customer's language."""
    language = contract.customer.language
    with translation.override(language):
        title = gettext(title)
    return Document(
        key=key,
        contract=contract,
        kind=kind,
        title=title,
        date=on,
        language=language,
        data=letterhead(contract) | data,
    )


def supply_of(contract: Contract) -> dict[str, Any]:
    point = contract.metering_point
    return {
        "gas": point.commodity == Commodity.GAS,
        "feed_in": point.direction == Direction.FEED_IN,
        "address": point.address,
        "metering_point": point.number,
    }


def give_written_notice(contract: Contract, on: date, **kwargs: Any) -> None:
    key, title = f"{TERMINATION}:{contract.pk}:{on}:{contract.end}", gettext_noop("Notice of termination")
    data = {**supply_of(contract), "last_day": contract.end}
    create_documents([letter(contract, TERMINATION, key, title, data, on=on)])
