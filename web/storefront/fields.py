"""Form fields of the public pages."""

import re
from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from common.framework.validators import validate_postcode
from contracts.tariffs.models import Commodity, GridArea
from web.portal.fields import MeasureField

COMMODITIES = [(Commodity.ELECTRICITY.value, _("Electricity")), (Commodity.GAS.value, _("Gas"))]


def commodity_choices(offered: Sequence[str]) -> list[tuple[str, Any]]:
    return [choice for choice in COMMODITIES if choice[0] in offered] or COMMODITIES


class QuantityField(MeasureField):
    """A year's kWh, litres or kilos. `3.500` and `3,500` are thousands in either language."""

    default_error_messages = {"invalid": _("Please enter a number, such as 3500.")}

    def __init__(self, *, min_value: int = 0, **options: Any) -> None:
        super().__init__(
            unit="kWh|kg|l", min_value=min_value, max_value=9_999_999, decimal_places=3, **options
        )

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str):
            value = self.without_unit(value)
            if re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", value):
                value = re.sub(r"[.,]", "", value)
        return super().to_python(value)


class LineField(forms.CharField):
    """One line of printable text with single blanks, whatever was pasted."""

    def __init__(self, *, autocomplete: str = "off", **options: Any) -> None:
        super().__init__(**options)
        self.widget.attrs["autocomplete"] = autocomplete

    def to_python(self, value: Any) -> str:
        text = super().to_python(value) or ""
        return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


class EmailField(forms.EmailField):
    def __init__(self, **options: Any) -> None:
        widget = forms.EmailInput({"autocomplete": "email"})
        super().__init__(label=_("E-mail address"), max_length=254, widget=widget, **options)


class PostcodeField(forms.CharField):
    default_validators = [validate_postcode]

    def __init__(self, *, autocomplete: str = "postal-code", **options: Any) -> None:
        widget = forms.TextInput({"inputmode": "numeric", "autocomplete": autocomplete})
        super().__init__(**{"label": _("Postcode"), "widget": widget, **options})

    def to_python(self, value: Any) -> str:
        return re.sub(r"(?i)^AT?-?|\s", "", super().to_python(value) or "")


class AreaField(forms.ChoiceField):
    """Gives None if the visitor leaves the choice to us."""

    def __init__(self, areas: Sequence[GridArea], **options: Any) -> None:
        self.areas = {area.code: area for area in areas}
        names = [(a.code, f"{a.name} ({a.operator})" if a.operator else a.name) for a in areas]
        choices = [("", _("Find it for me")), *names]
        super().__init__(choices=choices, required=False, label=_("Grid area"), **options)

    def clean(self, value: Any) -> GridArea | None:
        return self.areas.get(super().clean(value))


def unknown_area() -> ValidationError:
    return ValidationError(_("We do not know this postcode. Please check it, or choose your grid area."))
