"""The sums under a list and its export, both read off the columns that the list shows."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from html import unescape
from itertools import islice
from operator import attrgetter
from typing import Any

from django.contrib.admin.utils import label_for_field, lookup_field
from django.contrib.admin.views.main import ChangeList
from django.core.exceptions import FieldError, ObjectDoesNotExist
from django.db import models
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.safestring import SafeData
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from common.framework import formats
from common.framework.exports import Cell, Export
from common.framework.list_search import ForgivingList
from common.money import round_half_up

_FORMATS = {"xlsx": "Excel", "csv": "CSV"}
_BATCH = 2000
_MOST_SUMMED = 1_000_000  # beyond that, as with all meters' days, the page would wait for seconds
_NOT_EXPORTED = ("action_checkbox", "pdf")
_FIGURE = re.compile(r'<span class="figure">(-?[0-9][0-9.,]*)(?:\s€)?</span>')
_TAG = re.compile(r"<[^>]*>")


@dataclass(frozen=True)
class Source:
    """What a column shows. `summed` is the database's term for it, if adding it up makes sense."""

    path: str
    show: Callable[[Any], str]
    is_plain: bool = False  # the value itself is exported, and not its words
    summed: Any = None
    places: int | None = None


class FiguredList(ForgivingList):
    @property
    def is_too_long_to_sum(self) -> bool:
        return self.result_count > _MOST_SUMMED and bool(self._terms)

    @cached_property
    def sums(self) -> list[str]:
        """One cell for each column, over all rows that the filters leave. Empty if nothing adds up."""
        if not self._terms or not 0 < self.result_count <= _MOST_SUMMED:
            return []
        found = self.queryset.order_by().aggregate(**self._terms)
        return [
            source.show(_exact(found[key])) if source and found.get(key) is not None else ""
            for key, source in self._sources.items()
        ]

    def export_links(self) -> list[tuple[str, str]]:
        pages: Any = self.model_admin
        return [(name, pages.url(end) + self.get_query_string()) for end, name in _FORMATS.items()]

    def export(self, prepare: Callable[[Sequence[Any]], None]) -> Export:
        names = [name for name in self.list_display if name not in _NOT_EXPORTED]
        labels: list[Any] = [label_for_field(name, self.model, self.model_admin) for name in names]
        return Export(
            name=f"{capfirst(self.opts.verbose_name_plural)} {timezone.localdate()}",
            headings=[capfirst(str(label)) for label in labels],
            rows=self._rows([self._reader(name) for name in names], prepare),
        )

    @cached_property
    def _sources(self) -> dict[str, Source | None]:
        return {f"sum_{n}": _source(self, name) for n, name in enumerate(self.list_display)}

    @cached_property
    def _terms(self) -> dict[str, models.Sum]:
        return {
            key: models.Sum(s.summed) for key, s in self._sources.items() if s and self._can_sum(s.summed)
        }

    def _can_sum(self, term: Any) -> bool:
        if term is None:
            return False
        try:
            self.queryset.values(summed_term=term)
        except FieldError:  # a property, which the database does not know
            return False
        return True

    def _rows(
        self, readers: list[Callable[[Any], Cell]], prepare: Callable[[Sequence[Any]], None]
    ) -> Iterator[list[Cell]]:
        rows = self.queryset.iterator(chunk_size=_BATCH)
        while batch := list(islice(rows, _BATCH)):
            prepare(batch)
            for row in batch:
                yield [read(row) for read in readers]

    def _reader(self, name: Any) -> Callable[[Any], Cell]:
        if source := _source(self, name):
            return partial(_from_source, source)
        if field := next((f for f in self.opts.concrete_fields if f.name == name), None):
            labels = {value: str(label) for value, label in field.flatchoices}
            return lambda row: _cell(labels.get(getattr(row, name)) if labels else getattr(row, name))
        return partial(self._looked_up, name)

    def _looked_up(self, name: Any, row: models.Model) -> Cell:
        try:
            return _cell(lookup_field(name, row, self.model_admin)[2])
        except ObjectDoesNotExist:
            return None


def _source(page: ChangeList, name: Any) -> Source | None:
    shown = getattr(page.model_admin, name, None) if isinstance(name, str) else name
    return getattr(shown, "source", None)


def _exact(total: Decimal | int) -> Decimal | int:
    """SQLite adds in floating point."""
    return round(total, 6) if isinstance(total, Decimal) else total


def _from_source(source: Source, row: models.Model) -> Cell:
    value = attrgetter(source.path)(row)
    if source.is_plain and isinstance(value, Decimal):
        return value.normalize() if source.places is None else round_half_up(value, places=source.places)
    is_plain = source.is_plain or value is None or isinstance(value, date)
    return _cell(value if is_plain else source.show(value))


def _cell(value: Any) -> Cell:
    match value:
        case None | "" | "–":
            return None
        case bool():
            return _("yes") if value else _("no")
        case Decimal() | int() | date():
            return value
        case SafeData():
            if figure := _FIGURE.fullmatch(str(value)):
                return formats.read_number(figure[1])
            return unescape(_TAG.sub("", str(value).replace("<br>", "; "))).strip("; ")
    return str(value)
