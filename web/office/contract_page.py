"""A contract's page: all that a clerk needs while its customer is on the phone."""

from contextlib import suppress
from datetime import date
from typing import Any, cast

from django.contrib.admin.models import LogEntry
from django.http import HttpRequest

from billing.invoicing.comparing import Trend
from billing.invoicing.drafting import holding_only_this
from billing.payments.queries import overdue_in
from common.framework.step_log import steps_taken
from common.framework.taking_back import Offer, with_offers
from contracts.agreements.models import Contract
from contracts.agreements.parties import parties_of
from contracts.users.models import User
from engine.holds import CannotBillError
from web.office import history, notes, overviews
from web.office.banners import banners_of
from web.office.banners.base import Case
from web.portal.outlook import Outlook
from web.portal.queries import produces
from web.portal.reasons import trend_in_words

_LATEST_STEPS = 5


def context(request: HttpRequest, contract: Contract, *, on: date) -> dict[str, Any]:
    case = Case(request, contract, on)
    account = case.account if case.may("billing.view_ledgerentry") else None
    shown = overviews.of_contract(contract, cast(User, request.user), on=on, account=account)
    shown |= {
        "overview": "web/office/contract.html",
        "banners": banners_of(case),
        "produces": produces(contract),
    }
    if account:
        shown["overdue"] = overdue_in(account, on=on)
    if case.may("billing.view_invoice") and not contract.void:
        shown["glance"] = _glance(contract, on)
    if case.may("contracts.view_note"):
        shown["notes"] = notes.of_contract(contract)
    if case.may(history.MAY_SEE):
        shown |= {"parties": parties_of(contract), "latest_steps": _latest_steps(request, contract)}
    return shown


def _latest_steps(request: HttpRequest, contract: Contract) -> list[tuple[LogEntry, Offer]]:
    entries = steps_taken(Contract, [contract.pk]).exclude(change_message="")
    return with_offers(request, entries.order_by("-pk")[:_LATEST_STEPS])


def _glance(contract: Contract, on: date) -> dict[str, Any] | None:
    """None where the contract's data are at fault, since this page is where they are mended."""
    outlook = Outlook(contract, on=on)
    with suppress(CannotBillError), holding_only_this(outlook.account):
        return {
            "price": outlook.energy_price,
            "base_price": outlook.base_price,
            "discount_percent": outlook.discount_percent,
            "coverage": outlook.coverage,
            "is_all_billed": outlook.is_all_billed,
            **trend_in_words(Trend(outlook)),
        }
    return None
