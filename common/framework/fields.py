from typing import Any

from django import forms
from django.db import models

from common.identifiers import compact


class IdentifierFormField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return compact(super().to_python(value) or "")

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        # The limit applies to what is left once spaces and dots are gone.
        return {name: value for name, value in super().widget_attrs(widget).items() if name != "maxlength"}


class IdentifierField(models.CharField[str, str]):
    """An IBAN, a metering point or the like. Forms take it with spaces and dots, and in any case."""

    def formfield(self, *args: Any, **kwargs: Any) -> forms.Field | None:
        return super().formfield(*args, **{"form_class": IdentifierFormField, **kwargs})
