"""The contract confirmation: what was agreed, the consents, and the withdrawal notice with its form."""

from copy import copy
from datetime import date
from typing import Any

from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.invoicing.outlook import costs_of
from common.framework.formats import long_date, short_date
from contracts.agreements.models import Contract
from contracts.agreements.operations import WITHDRAWAL_PERIOD
from contracts.agreements.terms import terms_on
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_document
from contracts.tariffs.facts import Catalogue
from exchange.product_sheets.prices import price_facts
from exchange.product_sheets.queries import sheet_for
from web.storefront import wording
from web.storefront.models import Application
from web.storefront.shop import package_sentences

KIND = "contract_confirmation"


def create(application: Application, contract: Contract, *, on: date) -> Document:
    language = application.language
    with translation.override(language):
        title, data = _("Contract confirmation"), letterhead(contract) | _content(application, contract, on)
    key = f"{KIND}:{contract.pk}"
    return create_document(
        Document(key=key, contract=contract, kind=KIND, title=title, date=on, language=language, data=data)
    )


def covering_note(document: Document) -> str:
    data = document.data
    return _("We have accepted your application. Until %(day)s you can withdraw here: %(link)s") % {
        "day": long_date(date.fromisoformat(data["last_day_to_withdraw"])),
        "link": data["link"],
    }


def _content(application: Application, contract: Contract, on: date) -> dict[str, Any]:
    catalogue, tariff, package = Catalogue(), application.tariff, contract.bonus_package
    prices = price_facts(tariff, on=on, catalogue=catalogue)
    costs = costs_of(contract, terms_on(contract, contract.start), catalogue)
    return {
        "tariff": tariff.name,
        "start": contract.start,
        "site": contract.metering_point.address,
        "point": wording.grouped_point(contract.metering_point.number),
        "facts": _facts(application, contract),
        "estimate": costs
        and {
            "first_year": costs.first_year.gross,
            "instalment": costs.instalment,
            "with_grid": costs.with_grid,
        },
        "terms": wording.tariff_terms(prices, catalogue, on=on) if prices else None,
        "passages": [(str(passage), passage.text) for passage in sheet_for(tariff).terms],
        "package": str(package or ""),
        "package_sentences": package_sentences(package, commodity=tariff.commodity) if package else [],
        "consents": [
            (f"{short_date(given := timezone.localtime(consent.given_at))}, {given:%H:%M}", consent.wording)
            for consent in application.consents.all()
        ],
        "withdrawal_notice": wording.withdrawal_notice(contract.supplier),
        "last_day_to_withdraw": contract.signed + WITHDRAWAL_PERIOD,
        "link": application.link,
    }


def _facts(application: Application, contract: Contract) -> list[wording.Fact]:
    """As signed, which may differ from what was asked for. Of the IBAN only the ends are shown."""
    agreed, point = copy(application), contract.metering_point
    agreed.start, agreed.bonus_package = contract.start, contract.bonus_package
    agreed.grid_area, agreed.smart_meter = point.grid_area, point.smart_meter
    agreed.iban = agreed.iban and agreed.iban[:4] + "·" * (len(agreed.iban) - 8) + agreed.iban[-4:]
    facts = [fact for page in wording.facts_by_page(agreed).values() for fact in page]
    if mandate := contract.changes.get().mandate:
        facts.append((_("Mandate reference"), mandate.reference))
    return facts
