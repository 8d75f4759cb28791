"""The public pages, and the page behind an applicant's link."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import prefetch_related_objects
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from common.framework.formats import month_name, translated
from common.messages import RefusedError
from common.periods import DAY, Period, month_start
from contracts.agreements.ending import last_day_to_withdraw
from contracts.agreements.issuers import suppliers_of
from contracts.agreements.models import Contract
from contracts.document_store import charts
from contracts.document_store.store import pdf_response
from contracts.tariffs.models import Commodity, Direction, Tariff
from exchange.product_sheets import clauses
from exchange.product_sheets.prices import MonthPrice, price_history
from exchange.product_sheets.queries import public_sheet_for
from web.portal.withdrawing import outcome_for
from web.storefront import limits, operations, wording
from web.storefront.calculator import CalculatorForm, compare
from web.storefront.models import Application
from web.storefront.sheet_cache import cached_pdf
from web.storefront.shop import Listing, Shop, package_sentences

CHART_WIDTHS = {"phone": 320, "wide": 900}


@require_safe
def tariffs(request: HttpRequest) -> HttpResponse:
    shop = Shop(on=timezone.localdate())
    context = {
        "form": CalculatorForm(shop=shop),
        "groups": [
            (_("Electricity"), shop.open_for(Commodity.ELECTRICITY)),
            (_("Gas"), shop.open_for(Commodity.GAS)),
        ],
        "commodities": shop.commodities,
        "has_offers": any(listing.is_open for listing in shop.listings),
        "others": [listing for listing in shop.listings if not listing.is_open],
        "shows_samples": shop.has_samples,
    }
    return render(request, "web/storefront/tariffs.html", context)


@require_safe
def tariff(request: HttpRequest, code: str) -> HttpResponse:
    shop = Shop(on=timezone.localdate())
    if (listing := shop.listing(code)) is None:
        raise Http404
    context: dict[str, Any] = {"listing": listing, "tariff": listing.tariff, **_history(listing, shop)}
    context["suppliers"] = suppliers = suppliers_of(listing.tariff)
    context["shows_samples"] = any(supplier.is_sample for supplier in suppliers)
    context["successor"] = (successor := listing.tariff.successor) and shop.listing(successor.code)
    context["texts"] = wording.contract_texts(shop.legal_texts, listing.tariff.supplier).values()
    if listing.tariff.direction == Direction.FEED_IN:
        context["feed_in"] = clauses.feed_in(listing.prices)
    else:
        context["terms"] = wording.tariff_terms(listing.prices, shop.catalogue, on=shop.on)
    packages, commodity = listing.packages, listing.tariff.commodity
    prefetch_related_objects(packages, "benefits__tiers")
    context["packages"] = [(package, package_sentences(package, commodity=commodity)) for package in packages]
    return render(request, "web/storefront/tariff.html", context)


@require_safe
def sheet(request: HttpRequest, code: str) -> HttpResponseBase:
    if (found := public_sheet_for(get_object_or_404(Tariff, code=code))) is None:
        raise Http404
    if pdf := cached_pdf(found, language=request.LANGUAGE_CODE, now=timezone.now()):
        return pdf_response(pdf, found.filename)
    response = render(request, "web/storefront/sheet_wait.html", status=503)
    response["Retry-After"] = response["Refresh"] = "3"
    return response


@require_safe
def withdrawal_notice(request: HttpRequest, code: str) -> HttpResponse:
    """With the model form, which a visitor must be able to see before ordering."""
    supplier = get_object_or_404(Tariff.objects.public().select_related("supplier"), code=code).supplier
    context = {
        "supplier": supplier,
        "notice": wording.withdrawal_notice(supplier),
        "shows_samples": supplier.is_sample,
    }
    return render(request, "web/storefront/withdrawals/notice.html", context)


@require_safe
def calculator(request: HttpRequest) -> HttpResponse:
    shop = Shop(on=timezone.localdate())
    is_asked = "postcode" in request.GET
    if is_asked and not limits.CALCULATIONS.allows(limits.visitor(request)):
        return limits.CALCULATIONS.refusal(request)
    form = CalculatorForm(request.GET if is_asked else None, shop=shop)
    context: dict[str, Any] = {"form": form, "shows_samples": shop.has_samples}
    if form.is_valid():
        entries = form.cleaned_data
        wishes = {
            "postcode": entries["postcode"],
            "kwh": int(entries["kwh"]),
            "area": form["area"].value() or "",
        }
        context |= {"entries": entries, "comparison": compare(entries, shop), "wishes": urlencode(wishes)}
    return render(request, "web/storefront/calculator.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def application(request: HttpRequest, token: str, *, withdrawing: bool = False) -> HttpResponse:
    """Confirming and withdrawing each take a button, because mail programs open links by themselves."""
    found = Application.objects.select_related("tariff__supplier", "contract").filter(token=token).first()
    now = timezone.now()
    if found is None or operations.has_lapsed(found, now=now):
        return render(
            request, "web/storefront/link_gone.html", {"days": operations.TIME_TO_CONFIRM.days}, status=404
        )
    if request.method == "POST":
        try:
            (operations.withdraw if withdrawing else operations.confirm)(found, now=now)
        except RefusedError as refusal:
            messages.error(request, translated(refusal.reason))
        return redirect("storefront:application", token)
    contract, can_withdraw = found.contract, operations.can_withdraw(found, on=timezone.localdate(now))
    if withdrawing and not can_withdraw:
        return redirect("storefront:application", token)
    was_withdrawn_by_staff = contract and contract.end_reason == Contract.EndReason.WITHDRAWAL
    context = {
        "application": found,
        "shows_samples": found.tariff.supplier.is_sample,
        "state": Application.State.WITHDRAWN if was_withdrawn_by_staff else found.state,
        "can_withdraw": can_withdraw,
        "outcome": outcome_for(contract),
        "last_day_to_withdraw": contract and last_day_to_withdraw(contract.signed),
    }
    return render(request, f"web/storefront/{'withdraw' if withdrawing else 'application'}.html", context)


def _history(listing: Listing, shop: Shop) -> dict[str, Any]:
    """A floater's reaches into next month, where that price is published ahead."""
    floats = listing.prices.floats
    history = price_history(
        listing.tariff, until=month_start(shop.on, 1) if floats else shop.on, catalogue=shop.catalogue
    )
    if not floats and len({point.price for point in history}) < 2:
        return {}
    return {
        "history": history[::-1],
        "charts": {
            name: _chart(history, width, is_feed_in=listing.tariff.direction == Direction.FEED_IN)
            for name, width in CHART_WIDTHS.items()
            if len(history) > 1
        },
        "is_invented": any(point.invented for point in history),
    }


def _chart(history: Sequence[MonthPrice], width: int, *, is_feed_in: bool) -> str:
    """A household's feed-in carries no VAT."""
    name = _("Feed-in payment, net") if is_feed_in else _("Energy price, gross")
    prices = {point.month: point.price.net if is_feed_in else point.price.gross for point in history}
    months = [month.start for month in Period(history[0].month, history[-1].month + DAY).months()]
    return charts.line_chart(
        title=_("Monthly prices"),
        labels=[f"{month_name(month)[:3]} {month:%y}" for month in months],
        lines=[charts.Series(name, [prices.get(month) for month in months])],
        unit="ct/kWh",
        width=width,
        height=220,
    )
