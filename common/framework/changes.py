"""A row's stored versions, told as who changed what, in words and formatted figures."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _

from common.framework import formats


@dataclass(frozen=True)
class Change:
    record: Any  # the version that it led to
    who: str
    what: str


def changes(model: Any, **theirs: Any) -> Iterator[Change]:
    """Row by row, the oldest first. A version that differs in nothing that staff see is left out."""
    records = model.history.filter(**theirs).select_related("history_user").order_by("id", "history_id")
    for _id, versions in groupby(records, key=lambda record: record.id):
        before = None
        for record in versions:
            if record.history_type == "~" and before:
                what = "; ".join(_differences(_fields(record), before, record))
            else:
                what = {"-": _("deleted"), "+": _("created")}.get(record.history_type, _("changed"))
            if what:
                yield Change(record, str(record.history_user or _("the system")), what)
            before = record


def values_of(record: Any) -> list[tuple["models.Field[Any, Any]", str]]:
    return [(field, shown_value(field, getattr(record, field.attname))) for field in _fields(record)]


def _fields(record: Any) -> list["models.Field[Any, Any]"]:
    """Those without a name of their own are the program's notes."""
    fields = record.instance_type._meta.concrete_fields
    return [field for field in fields if field._verbose_name and hasattr(record, field.attname)]


def _differences(fields: Iterable["models.Field[Any, Any]"], before: Any, after: Any) -> Iterator[str]:
    for field in fields:
        old, new = getattr(before, field.attname), getattr(after, field.attname)
        if old != new and (isinstance(field, models.TextField) or field.name.endswith("_en")):
            yield ": ".join([str(field.verbose_name), _("changed")])  # the version's own page has the words
        elif old != new:
            yield f"{field.verbose_name}: {shown_value(field, old)} → {shown_value(field, new)}"


def shown_value(field: "models.Field[Any, Any]", value: Any) -> str:
    match value:
        case None | "" | []:
            return "–"
        case bool():
            return _("yes") if value else _("no")
        case datetime():
            return f"{formats.short_date(timezone.localdate(value))} {timezone.localtime(value):%H:%M}"
        case date():
            return formats.short_date(value)
        case time():
            return f"{value:%H:%M}"
        case Decimal():
            return formats.number(value)
        case list():
            return ", ".join(shown_value(field, each) for each in value)
        case dict():
            return ", ".join(f"{name}: {shown_value(field, each)}" for name, each in value.items()) or "–"
    if isinstance(field, models.ForeignKey):
        return str(field.related_model._base_manager.filter(pk=value).first() or _("deleted"))
    return str(dict(field.flatchoices).get(value, value))
