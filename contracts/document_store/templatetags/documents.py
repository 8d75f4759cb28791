from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import template
from django.utils.translation import gettext as _

from common.charts import share_colour
from common.framework.formats import in_language
from contracts.document_store import charts

register = template.Library()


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
