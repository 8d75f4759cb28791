"""Numbers, dates and messages in the active language. German is Austrian: Jänner, 1.234,56 €."""

import re
from datetime import date
from decimal import Decimal

from django.utils.translation import get_language, gettext, pgettext, pgettext_lazy

from common.messages import Message, Value
from common.money import round_half_up

_GERMAN_MARKS = str.maketrans(",.", ".,")
_MONTHS = [
    pgettext_lazy("month", "January"),
    pgettext_lazy("month", "February"),
    pgettext_lazy("month", "March"),
    pgettext_lazy("month", "April"),
    pgettext_lazy("month", "May"),
    pgettext_lazy("month", "June"),
    pgettext_lazy("month", "July"),
    pgettext_lazy("month", "August"),
    pgettext_lazy("month", "September"),
    pgettext_lazy("month", "October"),
    pgettext_lazy("month", "November"),
    pgettext_lazy("month", "December"),
]


def _is_german() -> bool:
    return (get_language() or "").startswith("de")


def number(value: Decimal | int | str, places: int | None = None) -> str:
    """With `places` decimals, or as many as are not zero."""
    exact = Decimal(value)
    shown = exact.normalize() if places is None else round_half_up(exact, places=places)
    text = f"{shown:,f}"
    return text.translate(_GERMAN_MARKS) if _is_german() else text


def read_number(text: str) -> Decimal:
    """The figure that `number` has written."""
    return Decimal((text.translate(_GERMAN_MARKS) if _is_german() else text).replace(",", ""))


def euro(value: Decimal | int | str) -> str:
    return f"{number(value, 2)}\N{NO-BREAK SPACE}€"


def month_name(day: date) -> str:
    return str(_MONTHS[day.month - 1])


def month(day: date) -> str:
    return f"{month_name(day)} {day.year}"


def short_date(day: date) -> str:
    return f"{day:%d.%m.%Y}" if _is_german() else f"{day.day} {month_name(day)[:3]} {day.year}"


def long_date(day: date) -> str:
    return pgettext("long date", "%(day)s %(month)s") % {"day": day.day, "month": month(day)}


def translated(text: Message) -> str:
    shown = {name: _shown(value) for name, value in text.values.items()}
    for name, value in text.values.items():
        is_money = re.search(rf"%\({name}\)s EUR(?!/)", text.template)
        if is_money and isinstance(value, Decimal) and value == round(value, 2):
            shown[name] = number(value, 2)
    return gettext(text.template) % shown


def _shown(value: Value) -> str | int:
    match value:
        case Message():
            return translated(value)
        case date():
            return short_date(value)
        case Decimal():
            return number(value)
    return value


def in_language(german: str, english: str) -> str:
    """Of a text that staff keep in both languages. The German one stands in for a missing English one."""
    return german if _is_german() or not english else english


def iban(value: str) -> str:
    return " ".join(value[i : i + 4] for i in range(0, len(value), 4))
