import re
from typing import Any

from django import forms
from django.core.validators import RegexValidator
from django.utils.functional import lazy
from django.utils.translation import gettext_lazy as _

from common.framework.formats import number
from common.framework.forms import NumberField

ONE_LINE = RegexValidator(r"[\x00-\x1f\x7f]", _("Please use only printable characters."), inverse_match=True)


def line_field(label: Any, length: int, autocomplete: str, *, required: bool = True) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": autocomplete})
    return forms.CharField(
        label=label, max_length=length, required=required, validators=[ONE_LINE], widget=widget
    )


def _with_limit(text: Any, limit: Any) -> str:
    """Django's own messages write a limit with a decimal point in every language."""
    return str(text % {"limit": number(limit)})


_limit = lazy(_with_limit, str)


class MeasureField(NumberField):
    """A number that may come with its unit, as pages and meters show it. `unit` is a regular expression."""

    def __init__(self, *, unit: str, **options: Any) -> None:
        super().__init__(**options)
        self.unit = re.compile(rf"^(?:{unit})|(?:{unit})$", re.IGNORECASE)
        if self.min_value is not None:
            self.error_messages["min_value"] = _limit(_("Please enter %(limit)s or more."), self.min_value)
        if self.max_value is not None:
            self.error_messages["max_value"] = _limit(_("Please enter %(limit)s or less."), self.max_value)

    def to_python(self, value: Any) -> Any:
        return super().to_python(self.without_unit(value) if isinstance(value, str) else value)

    def without_unit(self, typed: str) -> str:
        """A unit alone stays, so that it is refused and not taken for a blank."""
        return self.unit.sub("", typed.strip()).strip() or typed.strip()
