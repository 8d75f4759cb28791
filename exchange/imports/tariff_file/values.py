"""A key's value as its field holds it. What the value must be beyond its type is the model's to say."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import models

from common.framework.fields import IdentifierField
from common.identifiers import compact
from common.messages import RefusedError, message
from exchange.imports.tariff_file.sections import Field

_YEARS = range(1990, 2101)
_MOST_DIGITS = 20
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_CONTROL_IN_PARAGRAPHS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
# In quotes, "3.500" may be three and a half thousand.
_PLAIN_NUMBER = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d{1,20}(\.\d{1,20})?", re.ASCII)


def typed(field: Field, value: Any) -> Any:
    """A relation gives its code or codes. TOML has no word for nothing, so `""` empties a field."""
    if field.many_to_many:
        if not (isinstance(value, list) and all(isinstance(code, str) for code in value)):
            raise RefusedError(message('Give a list of codes, like ["linz", "wien"].'))
        return [text(code) for code in value]
    if value == "" and field.null:
        return None
    match field:
        case models.BooleanField():
            return _truth(value)
        case models.DateField():
            return _day(value)
        case models.DecimalField():
            return _number(value)
        case models.IntegerField():
            return _whole_number(value)
        case IdentifierField():
            return compact(text(value))
    return text(value, in_paragraphs=isinstance(field, models.TextField))


def text(value: Any, *, in_paragraphs: bool = False) -> str:
    if not isinstance(value, str):
        raise RefusedError(message("Give a text in quotes."))
    if (_CONTROL_IN_PARAGRAPHS if in_paragraphs else _CONTROL).search(value.strip()):
        raise RefusedError(message("The text holds a line break or another control character."))
    return value.strip()


def _truth(value: Any) -> bool:
    if not isinstance(value, bool):
        raise RefusedError(message("Give true or false, without quotes."))
    return value


def _day(value: Any) -> date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if type(value) is not date or value.year not in _YEARS:
        raise RefusedError(message("Give a day like 2026-01-31."))
    return value


def _number(value: Any) -> Decimal:
    is_written_plainly = isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value)
    if is_written_plainly or type(value) in (int, Decimal):
        number = Decimal(value)
        if number.is_finite() and abs(number.adjusted()) < _MOST_DIGITS:
            return number
    raise RefusedError(message("Give a number like 12.5, without quotes."))


def _whole_number(value: Any) -> int:
    """Not 3.000, which its writer may have meant as three thousand."""
    if isinstance(value, str) and re.fullmatch(r"\d{1,10}", value, re.ASCII):
        return int(value)
    if type(value) is not int:
        raise RefusedError(message("Give a whole number, without quotes or thousands marks."))
    return value
