"""Form fields that take values as people type them."""

import re
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from common.framework import formats

_GROUPED = {".": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+"), ",": re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")}


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__(attrs, format="%Y-%m-%d")


class DayField(forms.DateField):
    widget = DateInput


class NumberField(forms.DecimalField):
    """Takes either decimal mark. `3.500` is three and a half thousand in German, and `3,500` in English.

    In a field for prices and factors (`small`) such an entry is refused, since `1.070` may mean either.
    """

    def __init__(self, *, small: bool | None = None, **options: Any) -> None:
        self.small = (options.get("decimal_places") or 0) > 3 if small is None else small
        options.setdefault("widget", forms.TextInput({"inputmode": "decimal", "autocomplete": "off"}))
        super().__init__(**options)

    def prepare_value(self, value: Any) -> Any:
        """Without thousands marks, which could be misread if the language changes before the form is sent."""
        if not isinstance(value, Decimal | int):
            return value
        return formats.number(value).replace(_thousands_mark(), "")

    def to_python(self, value: Any) -> Any:
        if not isinstance(value, str):
            return super().to_python(value)
        if self.small and _GROUPED[_thousands_mark()].fullmatch(value.strip()):
            raise ValidationError(
                _("Is that %(large)s or %(small)s? Please type it like one of these.")
                % {"large": _plain(value), "small": value.strip().translate(str.maketrans(",.", ".,"))}
            )
        return super().to_python(_plain(value) or value.strip())  # a lone € is no blank


def _thousands_mark() -> str:
    return "." if (get_language() or "").startswith("de") else ","


def _plain(typed: str) -> str:
    text = re.sub(r"[\s'’]", "", typed).strip("€")
    text = re.sub(r"(?<=\d)[.,][-–]{1,2}$", "", text)  # 20,- for whole euros
    thousands = _thousands_mark()
    if "." in text and "," in text:
        thousands = min(".,", key=text.index)
    whole, mark, fraction = text.partition("," if thousands == "." else ".")
    if _GROUPED[thousands].fullmatch(whole):
        whole = whole.replace(thousands, "")
    return f"{whole}{mark}{fraction}".replace(",", ".")
