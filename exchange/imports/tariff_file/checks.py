"""What is wrong with a row that a file describes: by the model's own rules, as in the back office."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any, TypeAlias

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import translation

from common.messages import Message, message
from contracts.tariffs.models import Direction, PriceVersion, Tariff
from contracts.tariffs.models.prices import NEEDED_BY_RULE, OPTIONAL_BY_RULE, fields_of
from exchange.imports.tariff_file.sections import VERSIONS, Shape

Complaint: TypeAlias = tuple[str, Message]  # the key or keys, and the cause

# Without the base price, which goes by the direction and not by the rule.
_OF_SOME_RULES = {name for rule in NEEDED_BY_RULE for name in fields_of(rule)} - {*OPTIONAL_BY_RULE["fixed"]}
_VERSION_ON_SUPPLY = {"base_price", "e_communication_reduction", "direct_debit_reduction", "base_series"}
_TARIFF_ON_SUPPLY = {"setup_fee", "free_days", "kombi_percent"}
# Price designs that people ask for, and that the engine cannot bill.
_UNSUPPORTED_RULES = {"spot"}
_UNSUPPORTED_KEYS = {
    *("minutes", "percent", "min_markup", "index_cap", "floor", "places", "trading_days"),
    *("windows", "tiers", "discounts"),
}


def unknown(key: str, known: Collection[str], shape: Shape | None = None) -> Message:
    if shape is VERSIONS and key in _UNSUPPORTED_KEYS:
        return message("Prices with this building block cannot be billed yet.")
    if alike := get_close_matches(key.lower(), known, n=1):
        return message("This name is not known. Did you mean “%(name)s”?", name=alike[0])
    return message("This name is not known. Known are: %(names)s.", names=", ".join(known))


def without_effect(row: models.Model) -> set[str]:
    """The fields that no bill of this row would read."""
    if isinstance(row, Tariff):
        return _TARIFF_ON_SUPPLY if row.direction == Direction.FEED_IN else set()
    if isinstance(row, PriceVersion) and row.rule in NEEDED_BY_RULE:
        unread = _OF_SOME_RULES - set(fields_of(row.rule))
        return unread | _VERSION_ON_SUPPLY if row.tariff.direction == Direction.FEED_IN else unread
    return set()


def complaints(
    shape: Shape, row: Any, *, given: Collection[str], skipped: Collection[str]
) -> list[Complaint]:
    """`skipped` are keys with a fault that is told already."""
    left_out = () if any(getattr(row, name) for name in shape.may_lack) else shape.may_lack
    excluded = {*skipped, *left_out, shape.parent}
    found = list(_idle_figures(shape, row, given))
    with translation.override(None):  # the texts are stored, and translated where they are shown
        try:
            row.full_clean(exclude=excluded, validate_constraints=False)
        except ValidationError as refusal:
            for key, errors in refusal.error_dict.items():
                if key not in excluded:
                    found += [(key, _cause(shape, key, error)) for error in errors]
        if not (found or skipped):
            found += _broken_constraints(row)
    return found


def _idle_figures(shape: Shape, row: Any, given: Collection[str]) -> Iterator[Complaint]:
    for name in sorted(without_effect(row).intersection(given)):
        if row.serializable_value(name) != shape.fields[name].get_default():
            yield name, message("This tariff and its price rule cannot use this figure. Leave it out.")


def _broken_constraints(row: Any) -> Iterator[Complaint]:
    for constraint in row._meta.constraints:
        try:
            constraint.validate(type(row), row)
        except ValidationError as refusal:
            keys = getattr(constraint, "fields", None) or constraint.condition.referenced_base_fields - {"id"}
            yield ", ".join(sorted(keys)), _as_message(refusal.error_list[0])


def _cause(shape: Shape, key: str, error: ValidationError) -> Message:
    field: Any = shape.fields.get(key)
    values: Any = error.params
    match error.code:
        case "blank" | "null":
            return message("This key needs a value.")
        case "invalid_choice" if shape is VERSIONS and values["value"] in _UNSUPPORTED_RULES:
            return message("Prices with this building block cannot be billed yet.")
        case "invalid_choice":
            return message("Give one of these: %(choices)s.", choices=", ".join(dict(field.choices)))
        case "max_length":
            return message("The text may have %(count)s characters at most.", count=values["limit_value"])
        case "max_digits" | "max_decimal_places" | "max_whole_digits":
            return message(
                "The number may have %(whole)s digits before the point and %(places)s after it.",
                whole=field.max_digits - field.decimal_places,
                places=field.decimal_places,
            )
        case "unique":
            return message("Another entry has this value already.")
    return _as_message(error)


def _as_message(error: ValidationError) -> Message:
    template = str(error.message)
    if "%(" not in template or not error.params:
        return Message(template.replace("%", "%%"))
    return Message(template, {name: str(value) for name, value in error.params.items()})
