"""`common.framework.formats` as template filters. Dates may be ISO strings, as stored JSON holds them."""

from collections.abc import Callable
from datetime import date

from django import template

from common.framework import formats

register = template.Library()


def _taking_iso(show: Callable[[date], str]) -> Callable[[date | str], str]:
    return lambda day: show(date.fromisoformat(day) if isinstance(day, str) else day)


register.filter("number", formats.number)
register.filter("euro", formats.euro)
register.filter("iban", formats.iban)
register.filter("translated", formats.translated)
for date_format in (formats.month, formats.month_name, formats.short_date, formats.long_date):
    register.filter(date_format.__name__, _taking_iso(date_format))
