"""Form fields that take values as people type them."""

import re
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import get_language

from zaehlwerk.core import formats

_GROUPED = {".": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+"), ",": re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")}


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, format="%Y-%m-%d")


class DayField(forms.DateField):
    widget = DateInput


class NumberField(forms.DecimalField):
    """Takes either decimal mark. `3.500` is three and a half thousand in German, and `3,500` in English."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("widget", forms.TextInput({"inputmode": "decimal", "autocomplete": "off"}))
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        return formats.number(value) if isinstance(value, Decimal | int) else value

    def to_python(self, value: Any) -> Any:
        return super().to_python(_plain(value) if isinstance(value, str) else value)


def _plain(typed: str) -> str:
    text = re.sub(r"[\s'’]", "", typed)
    thousands = "." if (get_language() or "").startswith("de") else ","
    if "." in text and "," in text:
        thousands = min(".,", key=text.index)
    whole, mark, fraction = text.partition("," if thousands == "." else ".")
    if _GROUPED[thousands].fullmatch(whole):
        whole = whole.replace(thousands, "")
    return f"{whole}{mark}{fraction}".replace(",", ".")
