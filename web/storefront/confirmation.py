"""The contract confirmation: what was agreed, the consents, and the withdrawal notice with its form."""

from copy import copy
from datetime import date
from typing import Any

from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.invoicing.outlook import costs_of
from common.framework.formats import long_date, short_date
from contracts.agreements.ending import last_day_to_withdraw
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.pdf import render_pdf
from contracts.document_store.store import create_document
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText
from web.storefront import commitments, offers, wording
from web.storefront.models import Application
from web.storefront.shop import Listing, Shop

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
    return _("Until %(day)s you can withdraw here: %(link)s") % {
        "day": long_date(date.fromisoformat(str(data["last_day_to_withdraw"]))),
        "link": data["link"],
    }


def render(document: Document) -> bytes:
    """A version of a legal text never changes, so the document keeps only its id."""
    texts = LegalText.objects.in_bulk(ids := document.data.get("legal_texts", []))
    named = [texts[pk] for pk in ids]
    with translation.override(document.language):
        enclosed = [(text, as_html(text.wording)) for text in named if text.kind != LegalText.Kind.PRIVACY]
    context = {"title": document.title, "date": document.date, **document.data}
    return render_pdf(
        "web/storefront/confirmation.html",
        context | {"named_texts": named, "enclosed_texts": enclosed},
        document.language,
        stylesheets=["storefront/print.css"],
    )


def _content(application: Application, contract: Contract, on: date) -> dict[str, Any]:
    shop, tariff = Shop(on=on), offers.tariff_as_shown(application)
    offer = application.offer or offers.describe(application, Listing(tariff, True, shop))
    costs = costs_of(contract, terms_on(contract, contract.start), shop.catalogue)
    consents = list(application.consents.select_related("terms", "summary", "privacy"))
    return {
        **{name: offer[name] for name in ("terms", "passages", "package", "package_sentences")},
        "tariff": tariff.name,
        "start": contract.start,
        "is_switch": not application.moving_in,
        "site": contract.metering_point.address,
        "point": wording.grouped_point(contract.metering_point.number),
        "facts": _facts(application, contract),
        "commitments": commitments.sentences(
            tariff,
            binding=contract.binding,
            start=contract.start,
            follows_formula=bool(offer["terms"]["formulas"]),
        ),
        "feed_in": wording.feed_in_pointer(contract.supplier) if application.has_pv else "",
        "estimate": costs
        and {
            "first_year": costs.first_year.gross,
            "instalment": costs.instalment,
            "with_grid": costs.with_grid,
        },
        "consents": [
            (f"{short_date(given := timezone.localtime(consent.given_at))}, {given:%H:%M}", consent.wording)
            for consent in consents
        ],
        "legal_texts": [text.pk for consent in consents for text in consent.texts],
        "withdrawal_notice": wording.withdrawal_notice(contract.supplier),
        "last_day_to_withdraw": last_day_to_withdraw(contract.signed),
        "link": application.link,
    }


def _facts(application: Application, contract: Contract) -> list[wording.Fact]:
    """As signed, which may differ from what was asked for. Of the IBAN only the ends are shown."""
    agreed, point = copy(application), contract.metering_point
    agreed.start, agreed.bonus_package = contract.start, contract.bonus_package
    agreed.grid_area, agreed.smart_meter = point.grid_area, point.smart_meter
    mandate = contract.changes.get().mandate
    agreed.tariff, agreed.direct_debit = offers.tariff_as_shown(application), mandate is not None
    agreed.iban = agreed.iban and agreed.iban[:4] + "·" * (len(agreed.iban) - 8) + agreed.iban[-4:]
    facts = [fact for page in wording.facts_by_page(agreed).values() for fact in page]
    if mandate:
        facts.append((_("Mandate reference"), mandate.reference))
    return facts
