"""Texts that the sign-up, the staff pages and the confirmation share."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from common.framework import formats
from common.legal_periods import REFUND_AFTER_WITHDRAWAL, WITHDRAWAL
from contracts.retailer.legal_texts import LegalTexts
from contracts.retailer.models import LegalText
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import BillingInterval, Commodity, Supplier
from exchange.product_sheets import clauses
from exchange.product_sheets.examples import worked_example
from exchange.product_sheets.formulas import Explanation, explain
from exchange.product_sheets.prices import PriceFacts
from exchange.product_sheets.table import price_rows
from web.mails import link_to
from web.storefront.models import Application

Fact = tuple[str, str]


def grouped_point(number: str) -> str:
    """In groups that the eye can compare with an invoice."""
    return f"{number[:8]} {number[8:13]} {' '.join(number[at : at + 5] for at in range(13, 33, 5))}"


def facts_by_page(application: Application) -> dict[str, list[Fact]]:
    """What was entered, under the name of the sign-up page that asks for it."""
    package = application.bonus_package
    pages = {
        "address": list(_address(application)),
        "meter": list(_meter(application)),
        "tariff": [(_("Tariff"), application.tariff.name), (_("Supplier"), application.tariff.supplier.name)],
        "package": [(_("Bonus package"), str(package))] if package else [],
        "options": list(_options(application)),
        "mandate": [
            (_("Account holder"), application.holder),
            ("IBAN", formats.iban(application.iban)),
            ("BIC", application.bic),
        ],
    }
    return {page: shown for page, facts in pages.items() if (shown := [fact for fact in facts if fact[1]])}


def withdrawal_notice(supplier: Supplier) -> list[str]:
    contact = [supplier.name, supplier.address if supplier.street else "", supplier.phone, supplier.email]
    return [
        _(
            "You can withdraw from this contract within %(days)s days without giving a reason. The %(days)s "
            "days count from the day on which the contract is made, which is when we accept your application."
        )
        % {"days": WITHDRAWAL.days},
        _(
            "To do so, tell the supplier clearly by letter, e-mail or phone: %(contact)s. You can use the "
            "model form, but need not. It is enough to send your message before the time is up."
        )
        % {"contact": ", ".join(filter(None, contact))},
        _(
            "You can also withdraw online at %(link)s, without a login. We then confirm it at once by "
            "e-mail, with its content, date and time."
        )
        % {"link": link_to("storefront:withdrawal")},
        _(
            "If you withdraw, you get back what you have paid, within %(days)s days, free of charge and "
            "the way you paid it. If supply has begun at your request, you pay for what was supplied until "
            "then."
        )
        % {"days": REFUND_AFTER_WITHDRAWAL.days},
    ]


def contract_texts(texts: LegalTexts, supplier: Supplier) -> dict[str, LegalText]:
    """Those that an order rests on, by their kind, as far as they are written."""
    kinds = (LegalText.Kind.SUMMARY, LegalText.Kind.TERMS, LegalText.Kind.PRIVACY)
    return {kind.value: text for kind in kinds if (text := texts.of(kind, supplier))}


def feed_in_pointer(supplier: Supplier) -> str:
    return _(
        "This contract is for the electricity that you draw. What your PV system feeds in has a metering "
        "point of its own and needs a contract of its own. Please ask %(supplier)s about it."
    ) % {"supplier": ", ".join(filter(None, (supplier.name, supplier.phone, supplier.email)))}


def tariff_terms(prices: PriceFacts, catalogue: Catalogue, *, on: date) -> dict[str, Any]:
    """A tariff's price table, formula and clauses, as on its product sheet."""
    explanation: Explanation | None = None
    if prices.has_formula:
        example = worked_example(prices, on=on, signed=prices.version.valid_from, catalogue=catalogue)
        explanation = explain(prices, example)
    return {
        "rows": [
            {"name": row.name, "unit": row.unit, "style": row.style, **vars(row.cells[0])}
            for row in price_rows([prices])
        ],
        "formulas": explanation.formulas if explanation else [],
        "explanation": explanation.text if explanation else "",
        "clauses": [
            vars(each) for each in (*clauses.discounts([prices]), *clauses.conditions([prices.tariff]))
        ],
    }


def _address(application: Application) -> Iterator[Fact]:
    yield _("Name"), application.name
    yield _("E-mail address"), application.email
    yield _("Phone"), application.phone
    yield _("Supply address"), application.address
    if application.postal_street:
        yield _("Letters go to"), "{street}, {postcode} {city}".format(**application.postal_address)
    yield _("Expected use"), _("%(kwh)s kWh a year") % {"kwh": formats.number(application.annual_kwh)}


def _meter(application: Application) -> Iterator[Fact]:
    point = application.metering_point
    yield _("Metering point"), grouped_point(point) if point else _("not yet known")
    yield _("Meter number"), application.meter_number
    yield _("Grid area"), application.grid_area.name
    if application.commodity == Commodity.ELECTRICITY:
        yield _("Smart meter"), _yes_or_no(application.smart_meter)
    yield _("PV system"), _("yes") if application.has_pv else ""
    yield _("Occasion"), _("Moving in") if application.moving_in else _("Change of supplier")
    name = _("First day of supply") if application.contract_id else _("Wished first day of supply")
    yield name, formats.short_date(application.start)


def _options(application: Application) -> Iterator[Fact]:
    tariff, is_monthly = application.tariff, application.billing == BillingInterval.MONTHLY
    yield _("Invoices and letters"), _("by e-mail") if application.e_communication else _("by post")
    yield _("Payment"), _("by direct debit") if application.direct_debit else _("by bank transfer")
    yield _("Billing"), _("monthly, by use") if is_monthly else _("yearly, with monthly instalments")
    if tariff.binding_months:
        yield (
            _("Binding of %(months)s months") % {"months": tariff.binding_months},
            _yes_or_no(application.binding),
        )
    if tariff.kombi_percent:
        yield _("Kombi bonus"), _yes_or_no(application.kombi)


def _yes_or_no(value: bool) -> str:
    return _("yes") if value else _("no")
