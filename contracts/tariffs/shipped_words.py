"""Brings a later release's words to rows that an earlier one loaded. What staff have written stays."""

import hashlib
from collections.abc import Mapping
from typing import Any

from contracts.tariffs.models import CatalogueEntry

_RENEWED = "Renewed by init"


def is_news(key: str, words: object) -> bool:
    """True once for each wording of an entry."""
    digest = hashlib.sha256(repr(words).encode()).hexdigest()[:12]
    return CatalogueEntry.objects.get_or_create(key=f"words/{key}/{digest}")[1]


def renew(row: Any, words: Mapping[str, Any]) -> None:
    """Sets these fields, if all of them still read as `init` last left them."""
    current = {name: getattr(row, name) for name in words}
    if current == words:
        return
    by_init = row.history.filter(history_user=None)
    loaded = (by_init.filter(history_change_reason=_RENEWED) or by_init.filter(history_type="+")).first()
    if not any(current.values()) or (loaded and current == {name: getattr(loaded, name) for name in words}):
        vars(row).update(words, _change_reason=_RENEWED)
        row.save()
