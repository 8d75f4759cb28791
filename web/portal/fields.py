import re
from typing import Any

from django.utils.functional import lazy
from django.utils.translation import gettext_lazy as _

from common.framework.formats import number
from common.framework.forms import NumberField

# Django's own messages write a limit with a decimal point in every language.
_limit = lazy(lambda text, limit: text % {"limit": number(limit)}, str)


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
