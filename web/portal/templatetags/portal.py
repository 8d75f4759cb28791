from decimal import Decimal

from django import template
from django.utils.translation import gettext as _

from common.framework import formats
from common.periods import Period
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Commodity, Direction
from exchange.correspondence.invoice_pdf import figures

register = template.Library()
register.filter("days", figures.days)
register.filter("signed_euro", figures.euro)


@register.filter
def unsigned_euro(amount: Decimal) -> str:
    return formats.euro(abs(amount))


@register.filter
def cents(price: Decimal) -> str:
    return figures.with_unit(figures.at_least(price, 2, most=4), "ct/kWh")


@register.filter
def masked(iban: str) -> str:
    return f"{iban[:4]} •••• {iban[-4:]}"


@register.filter
def in_fours(code: str) -> str:
    return formats.iban(code).replace(" ", "-")


@register.filter
def register_unit(point: MeteringPoint) -> str:
    return "m³" if point.commodity == Commodity.GAS else "kWh"


@register.filter
def month_or_days(period: Period) -> str:
    return formats.month(period.start) if period == Period.month_of(period.start) else figures.days(period)


@register.filter
def kind(point: MeteringPoint) -> str:
    if point.direction == Direction.FEED_IN:
        return _("Feed-in")
    return _("Gas") if point.commodity == Commodity.GAS else _("Electricity")
