"""The clauses of a sheet that come from elsewhere than its tariffs: the tax in force, and the terms."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q
from django.utils.translation import gettext as _

from common.framework.formats import short_date
from common.money import gross_price
from contracts.retailer.legal_texts import LegalTexts, page_url
from contracts.retailer.models import LegalText
from contracts.tariffs.models import Commodity, Rate, Supplier, Tariff
from exchange.product_sheets.clauses import Clause
from exchange.product_sheets.formulas import price


def electricity_tax(tariff: Tariff, *, on: date) -> Iterator[Clause]:
    """Nothing for gas, or on a day without a rate."""
    rate = Rate.objects.filter(
        Q(last_day=None) | Q(last_day__gte=on),
        first_day__lte=on,
        commodity=Commodity.ELECTRICITY,
        component="electricity_tax",
        applies_to__in=["all", "household"],
        area=None,
    ).first()
    if rate and tariff.commodity == Commodity.ELECTRICITY:
        text = _("On %(day)s it is %(gross)s ct/kWh gross (%(net)s net) for households.")
        values = {"day": short_date(on), "gross": price(gross_price(rate.value)), "net": price(rate.value)}
        yield Clause(_("Electricity tax"), text % values)


def legal_texts(supplier: Supplier) -> Iterator[Clause]:
    """Links to those that are published."""
    texts = LegalTexts()
    for kind in (LegalText.Kind.TERMS, LegalText.Kind.SUMMARY):
        if text := texts.of(kind, supplier):
            yield Clause(text.title, page_url(kind, supplier.code))
