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


def was_shipped(row: Any) -> bool:
    """Whether `init` made it, and not staff or a tariff file."""
    return _as_loaded(row) is not None


def renew(row: Any, words: Mapping[str, Any]) -> None:
    """Sets these fields, if all of them still read as `init` last left them."""
    current = {name: getattr(row, name) for name in words}
    if current == words:
        return
    loaded = row.history.filter(history_change_reason=_RENEWED).first() or _as_loaded(row)
    if loaded and current == {name: getattr(loaded, name) for name in words}:
        vars(row).update(words, _change_reason=_RENEWED)
        row.save()


def _as_loaded(row: Any) -> Any:
    return row.history.filter(history_type="+", history_user=None, history_change_reason=None).first()
