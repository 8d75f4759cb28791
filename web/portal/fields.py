import re
from typing import Any

from common.framework.forms import NumberField


class MeasureField(NumberField):
    """A number that may come with its unit, as pages and meters show it. `unit` is a regular expression."""

    def __init__(self, *, unit: str, **options: Any) -> None:
        super().__init__(**options)
        self.unit = re.compile(rf"^(?:{unit})|(?:{unit})$", re.IGNORECASE)

    def to_python(self, value: Any) -> Any:
        return super().to_python(self.without_unit(value) if isinstance(value, str) else value)

    def without_unit(self, typed: str) -> str:
        """A unit alone stays, so that it is refused and not taken for a blank."""
        return self.unit.sub("", typed.strip()).strip() or typed.strip()
