import re
from contextlib import suppress

from django import template
from django.db import Error as DatabaseError
from django.template import Context
from django.templatetags.static import static
from django.urls import reverse

from contracts.retailer.brands import current_brand, plain_brand
from contracts.retailer.colours import Palette
from contracts.retailer.models import Brand

register = template.Library()

_last_read: Brand | None = None


@register.simple_tag(takes_context=True)
def site_brand(context: Context) -> Brand:
    """One query for a request. The 500 page has no request and perhaps no database: it gets the last read."""
    global _last_read
    request = context.get("request")
    if request is not None and "_brand" not in vars(request):
        with suppress(DatabaseError):
            vars(request)["_brand"] = _last_read = current_brand()
    return getattr(request, "_brand", None) or _last_read or plain_brand()


@register.simple_tag(name="site_name", takes_context=True)
def _site_name(context: Context) -> str:
    return site_brand(context).name


@register.filter
def stylesheet_url(palette: Palette) -> str:
    return reverse("retailer:stylesheet", args=[palette.main[1:], palette.accent[1:]])


@register.filter
def icon_url(brand: Brand) -> str:
    """The name's initial on the main colour, since few logos can be made out in a browser's tab."""
    if brand.entries == plain_brand().entries:
        return static("portal/icon.svg")
    initial = next(filter(str.isalnum, brand.name.upper()), "_")
    return reverse("retailer:icon", args=[brand.colour[1:], initial])


@register.filter
def dialled(phone: str) -> str:
    return re.sub(r"\(0\)|[^\d+]", "", phone)


# Released names
def site_name() -> str:
    return current_brand().name
