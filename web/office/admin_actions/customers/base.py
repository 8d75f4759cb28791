"""What the steps about customers share."""

from collections.abc import Iterable, Iterator
from datetime import date
from difflib import SequenceMatcher
from typing import Any, TypeVar

from django import forms
from django.template.loader import render_to_string
from django.utils.text import capfirst
from django.utils.translation import gettext

from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK
from common.messages import Message, message
from contracts.agreements.models import Contract, Customer

T = TypeVar("T")
Row = tuple[str, object, object]

_ADULT, _OLDEST = 18, 110
_ALIKE = 0.8


class CustomerStep(Step[Customer]):
    permission = "contracts.change_customer"
    has_preview = True

    def applies(self) -> bool:
        return is_open(self.target)


class Restoring(Step[T]):
    """Only the history leads here."""

    has_preview = True
    way_back = TAKES_BACK

    @property
    def facts(self) -> dict[str, Any]:
        return dict(self.taking_back.facts) if self.taking_back else {}

    def applies(self) -> bool:
        return self.taking_back is not None


def is_open(customer: Customer) -> bool:
    return not (customer.anonymised_on or customer.merged_into_id)


def customer_of(target: Customer | Contract) -> Customer:
    return target.customer if isinstance(target, Contract) else target


def shown(*sentences: str, rows: Iterable[Row] = ()) -> str:
    """A preview: the values that differ before and after, and what follows from that."""
    changes = [
        (capfirst(name), _text(old), _text(new)) for name, old, new in rows if _text(old) != _text(new)
    ]
    return render_to_string(
        "web/office/consequences.html", {"rows": changes, "sentences": [each for each in sentences if each]}
    )


def values_of(row: object, form_class: type[forms.Form]) -> dict[str, Any]:
    return {name: getattr(row, name, None) for name in form_class.base_fields}


def compared(form_class: type[forms.Form], before: dict[str, Any], after: dict[str, Any]) -> list[Row]:
    rows: list[Row] = []
    for name, field in form_class.base_fields.items():
        words = dict(field.choices) if type(field) is forms.TypedChoiceField else {}  # type: ignore[arg-type]
        old, new = (words.get(its.get(name), its.get(name)) for its in (before, after))
        rows.append((str(field.label), old, new))
    return rows


def is_a_typo_apart(one: str, other: str) -> bool:
    """In any order of their words."""
    first, second = (" ".join(sorted(name.casefold().split())) for name in (one, other))
    return SequenceMatcher(None, first, second).ratio() >= _ALIKE


def doubts_about_birth(born_on: date | None, *, on: date) -> Iterator[Message]:
    if born_on and not _ADULT <= on.year - born_on.year <= _OLDEST:
        yield message("Born on %(day)s is unlikely for a contract partner.", day=born_on)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return gettext("yes") if value else gettext("no")
    return formats.short_date(value) if isinstance(value, date) else str(value or "–")
