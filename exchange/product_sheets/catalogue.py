"""Loads the shipped sheets, and brings a later release's words to those that are loaded already."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from django.db import transaction

from contracts.tariffs.catalogue import is_bare, load_toml
from contracts.tariffs.models import Series
from contracts.tariffs.shipped_words import is_news, renew, was_shipped
from exchange.product_sheets.models import Passage, ProductSheet, TariffDescription

_DATA = Path(__file__).parent / "data"


@transaction.atomic
def load_sheets() -> None:
    load_toml(_DATA / "sheets.toml", {"sheets": ProductSheet, "descriptions": TariffDescription})
    if is_news("series", sources := _read("series")):
        for series in Series.objects.filter(code__in=sources):
            renew(series, sources[series.code])
    if not is_bare() and is_news("sheets", sheets := _read("sheets")):
        for sheet in filter(was_shipped, ProductSheet.objects.filter(code__in=sheets)):
            _renew_passages(sheet, sheets[sheet.code]["passages"])


def _read(name: str) -> Any:
    return tomllib.loads((_DATA / f"{name}.toml").read_text(encoding="utf-8"))[name]


def _renew_passages(sheet: ProductSheet, shipped: Iterable[Mapping[str, Any]]) -> None:
    """A passage is known by its German title. One that staff have renamed or deleted does not come back."""
    present = {passage.title_de: passage for passage in sheet.passages.all()}
    ever = set(Passage.history.filter(sheet_id=sheet.pk).values_list("title_de", flat=True))
    for words in shipped:
        if passage := present.get(words["title_de"]):
            renew(passage, words)
        elif words["title_de"] not in ever:
            sheet.passages.create(**words)
