"""Cells that several of the product's own files have."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import translation

from common.identifiers import compact, is_metering_point
from common.messages import Message, message
from common.tables import Cell, CellError, Choice, Clues, Column, Day, Number, Parser, Text, fold
from common.tables.cells import as_text, shown
from contracts.tariffs.models import BillingInterval, GridArea, Tariff

M = TypeVar("M", bound=models.Model)

POINT_HEADINGS = ["Zählpunkt", "Zählpunktnummer", "Zählpunktbezeichnung", "Zählpunkt-Nr.", "ZP", "ZP-Nummer"]
CONTRACT_HEADINGS = ["Vertrag", "Vertragsnummer", "Vertragsnr.", "contract number", "contract no."]
FROM_HEADINGS = ["von", "ab", "gültig ab", "gültig von", "valid from"]
TO_HEADINGS = ["bis", "gültig bis", "valid to", "until"]


def optional(name: str, parser: Parser[Any], *aliases: str, default: Any = None) -> Column:
    return Column(name, parser, aliases=aliases, required=False, default=default)


def needed(name: str, parser: Parser[Any], *aliases: str) -> Column:
    return Column(name, parser, aliases=aliases)


def text_for(model: type[models.Model], name: str) -> Text:
    field: Any = model._meta.get_field(name)
    return Text(max_length=field.max_length)


def number_for(model: type[models.Model], name: str, *, signed: bool = False, **options: Any) -> Number:
    """Takes what the model's field can hold without rounding."""
    field: Any = model._meta.get_field(name)
    most = Decimal(10**field.max_digits - 1).scaleb(-field.decimal_places)
    return Number(minimum=-most if signed else 0, maximum=most, places=field.decimal_places, **options)


def one_of(choices: Iterable[models.TextChoices], **others: Sequence[str]) -> Choice:
    """By value, by its label in any language, or by one of its `others` names."""
    choices = list(choices)
    names = {member.value: list(others.get(member.value, ())) for member in choices}
    for language, _ in settings.LANGUAGES:
        with translation.override(language):
            for member in choices:
                names[member.value].append(str(member.label))
    return Choice(names)


def billing_interval() -> Choice:
    return one_of(BillingInterval, annual=["jährlich", "Jahr", "yearly"], monthly=["monatlich", "Monat"])


class KnownDay(Day):
    """A real day: not the 31.12.9999 with which other systems say “never”."""

    def parse(self, cell: Cell, clues: Clues) -> date:
        if (day := super().parse(cell, clues)) == date.max:
            raise CellError(message("A real date is needed here."))
        return day


@dataclass(frozen=True)
class Checked(Parser[str]):
    """Text that passes a Django validator once it is tidied. `complaint` has a place for the `value`."""

    validate: Callable[[str], None]
    complaint: Message
    tidy: Callable[[str], str] = str
    max_length: int | None = None

    def parse(self, cell: Cell, clues: Clues) -> str:
        text = Text(self.max_length).parse(self.tidy(as_text(cell)), clues)
        try:
            self.validate(text)
        except ValidationError:
            raise CellError(Message(self.complaint.template, {"value": shown(cell)})) from None
        return text


class PointNumber(Parser[str]):
    def parse(self, cell: Cell, clues: Clues) -> str:
        if is_metering_point(number := compact(as_text(cell))):
            return number
        raise CellError(not_a_point(shown(cell)))


def not_a_point(text: str) -> Message:
    return message(
        "“%(value)s” is not a metering point: AT, 11 digits, and 20 digits or letters.", value=text
    )


class Named(Parser[M], Generic[M]):
    """A row of the catalogue, by its code or its name. The rows are loaded when the first is needed."""

    def __init__(self, rows: Iterable[M], *names: str) -> None:
        self._rows: Iterable[Any] = rows
        self._names = (*names, "name", "code")

    @cached_property
    def _by_name(self) -> Mapping[str, M]:
        return {fold(getattr(row, name)): row for name in self._names for row in self._rows}

    def parse(self, cell: Cell, clues: Clues) -> M:
        if (name := fold(as_text(cell))) and name in self._by_name:
            return self._by_name[name]
        codes = ", ".join(sorted(row.code for row in self._rows))
        raise CellError(
            message("“%(value)s” is unknown. There are: %(codes)s.", value=shown(cell), codes=codes)
        )


def tariffs() -> models.QuerySet[Tariff]:
    """With all that `contracts.agreements.eligibility` looks at."""
    return Tariff.objects.select_related("included_package").prefetch_related("areas", "packages")


def grid_area() -> Named[GridArea]:
    return Named(GridArea.objects.all(), "operator")
