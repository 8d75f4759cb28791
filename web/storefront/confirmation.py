"""The contract confirmation: what was agreed, the consents, and the withdrawal notice with its form."""

from copy import copy
from datetime import date
from typing import Any

from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.invoicing.outlook import costs_of
from common.framework.formats import long_date, short_date
from common.periods import DAY
from contracts.agreements.ending import last_day_to_withdraw
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.pdf import render_pdf
from contracts.document_store.store import create_document
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText
from contracts.tariffs.models import Direction, Tariff
from web.mails import link_to
from web.storefront import commitments, offers, wording
from web.storefront.models import Application
from web.storefront.shop import Listing, Shop

KIND = "contract_confirmation"

_ADDRESS = ("street", "postcode", "city")
_NO_OFFER: dict[str, Any] = {"terms": {}, "passages": [], "package": "", "package_sentences": []}


def create(application: Application, contract: Contract, *, on: date) -> Document:
    language = application.language
    with translation.override(language):
        title, data = _("Contract confirmation"), letterhead(contract) | _content(application, contract, on)
    key = f"{KIND}:{contract.pk}"
    return create_document(
        Document(key=key, contract=contract, kind=KIND, title=title, date=on, language=language, data=data)
    )


def as_application(contract: Contract) -> Application:
    """For a contract that a clerk has entered: the application that would have led to it. Not to be saved."""
    customer, point, terms = (
        contract.customer,
        contract.metering_point,
        contract.changes.earliest("valid_from"),
    )
    is_elsewhere = customer.address != point.address
    return Application(
        contract=contract,
        moving_in=True,
        metering_point=point.number,
        iban=terms.mandate.iban if terms.mandate else "",
        holder=terms.mandate.holder if terms.mandate else "",
        **{name: getattr(customer, name) for name in ("name", "email", "phone", "language")},
        **{f"postal_{name}": getattr(customer, name) for name in _ADDRESS if is_elsewhere},
        **{name: getattr(point, name) for name in (*_ADDRESS, "commodity", "grid_area", "profile")},
        **{name: getattr(contract, name) for name in ("start", "annual_kwh", "bonus_package", "binding")},
        **{
            name: getattr(terms, name)
            for name in ("tariff", "promise", "billing", "e_communication", "kombi")
        },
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
    offer = application.offer or _offer(application, contract, tariff, on=on)
    is_supply = tariff.direction == Direction.SUPPLY
    costs = costs_of(contract, terms_on(contract, contract.start), shop.catalogue) if is_supply else None
    consents = (
        list(application.consents.select_related("terms", "summary", "privacy")) if application.pk else []
    )
    texts = [text for consent in consents for text in consent.texts]
    if not application.pk:
        texts = list(wording.contract_texts(shop.legal_texts, contract.supplier).values())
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
            follows_formula=bool(offer["terms"].get("formulas")),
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
        "legal_texts": [text.pk for text in texts],
        "withdrawal_notice": wording.withdrawal_notice(contract.supplier),
        "last_day_to_withdraw": last_day_to_withdraw(contract.signed),
        "link": application.link if application.pk else link_to("storefront:withdrawal"),
        "by_clerk": not application.pk,
    }


def _offer(application: Application, contract: Contract, tariff: Tariff, *, on: date) -> dict[str, Any]:
    """With the price version that the contract has, which may be older than today's."""
    if not tariff.versions.exists():
        return _NO_OFFER
    later = tariff.versions.filter(valid_from__gt=terms_on(contract, contract.start).prices_of or on)
    day = min([on, *(version.valid_from - DAY for version in later)])
    return offers.describe(application, Listing(tariff, True, Shop(on=day)))


def _facts(application: Application, contract: Contract) -> list[wording.Fact]:
    """As signed, which may differ from what was asked for. Of the IBAN only the ends are shown."""
    agreed, point = copy(application), contract.metering_point
    agreed.start, agreed.bonus_package = contract.start, contract.bonus_package
    agreed.grid_area, agreed.smart_meter = point.grid_area, point.smart_meter
    mandate = contract.changes.earliest("valid_from").mandate
    agreed.tariff, agreed.direct_debit = offers.tariff_as_shown(application), mandate is not None
    agreed.iban = agreed.iban and agreed.iban[:4] + "·" * (len(agreed.iban) - 8) + agreed.iban[-4:]
    facts = [fact for page in wording.facts_by_page(agreed).values() for fact in page]
    if mandate:
        facts.append((_("Mandate reference"), mandate.reference))
    return facts
