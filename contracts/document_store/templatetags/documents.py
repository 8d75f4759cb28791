import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import template
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from common.charts import share_colour
from common.framework.formats import in_language
from contracts.document_store import charts
from contracts.document_store.pdf import LOGO_ROOT
from contracts.retailer.brands import Brands
from contracts.retailer.models import Brand
from contracts.tariffs.models.companies import Company

register = template.Library()

# People's texts are escaped, so these find only what a chart has drawn.
_PAINT = re.compile(r'(?:(?<= fill=")|(?<= stroke="))#[0-9a-f]{6}')
_DESCRIPTION = re.compile(r"</title><desc>([^<]*)</desc>")


@register.simple_tag
def brand_of(issuer: Company | Mapping[str, Any] | str) -> Brand:
    """A company has today's look, and a copy of one the look that it names. The plain look has its name."""
    if isinstance(issuer, Company):
        today = Brands().of(issuer.code)
        return today if today.pk else Brand(name=issuer.name)
    copied = issuer if isinstance(issuer, Mapping) else {}
    named = copied.get("brand")
    if isinstance(named, Brand):  # a preview
        return named
    brand = Brand.objects.get(pk=named) if named else Brand()
    if named and not copied.get("is_partner"):
        return brand
    return Brand(name=copied.get("name", ""), colour=brand.colour, accent=brand.accent)


@register.filter
def logo_source(sha256: str) -> str:
    return LOGO_ROOT + sha256


@register.filter
def finish_charts(html: SafeString, brand: Brand) -> SafeString:
    """Gives them the brand's colours, and their figures to the title, which alone is read out in a PDF."""
    colours = brand.palette.for_charts
    painted = _PAINT.sub(lambda found: colours.get(found[0], found[0]), html)
    return mark_safe(_DESCRIPTION.sub(r". \1</title>", painted))


@register.filter
def label_rings(label: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A chart and its legend for each aspect that an energy label states."""
    rings = []
    for aspect, title in (("source", _("Energy sources")), ("origin", _("Origin of the certificates"))):
        shares = [
            (in_language(share["name"], share["name_en"]), Decimal(share["percent"]))
            for share in label["shares"]
            if share["aspect"] == aspect
        ]
        if shares:
            legend = [(name, percent, share_colour(n)) for n, (name, percent) in enumerate(shares)]
            chart = charts.share_chart(title=title, shares=shares, size=56)
            rings.append({"title": title, "chart": chart, "legend": legend})
    return rings


@register.filter
def crowding(text: str, more: str = "") -> str:
    """A class that sets long names smaller, so that they keep to their place."""
    length = len(text) + len(more)
    return "crammed" if length > 150 else "crowded" if length > 70 else ""


@register.filter
def masked_iban(iban: str) -> str:
    """Enough for its holder to recognise it."""
    return f"{iban[:4]}\N{NO-BREAK SPACE}…\N{NO-BREAK SPACE}{iban[-4:]}"
