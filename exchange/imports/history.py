"""Bulk writes that keep the history of master data, and the use of it to tell old values from new."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Generic, TypeVar

from django.db import connection, models
from django.utils import timezone
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from common.framework.abstract import MasterData
from common.framework.bulk import insert, insert_rows
from contracts.users.models import User

M = TypeVar("M", bound=MasterData)


@dataclass(frozen=True)
class Author:
    """Who writes, and why: both go into the history."""

    user: User | None
    reason: str

    def create(self, rows: Sequence[M]) -> None:
        if rows and connection.vendor == "postgresql":
            self._copy(rows)
        elif rows:
            bulk_create_with_history(rows, type(rows[0]), **self._options)

    def update(self, rows: Collection[M], fields: Sequence[str]) -> None:
        if listed := list(rows):
            bulk_update_with_history(listed, type(listed[0]), fields, **self._options)

    def save(self, row: MasterData) -> None:
        self._signed(row).save()

    def delete(self, rows: Collection[M]) -> None:
        for row in rows:
            self._signed(row).delete()

    def _signed(self, row: M) -> M:
        vars(row).update(_history_user=self.user, _change_reason=self.reason[:100])
        return row

    @property
    def _options(self) -> dict[str, Any]:
        return {"batch_size": 500, "default_user": self.user, "default_change_reason": self.reason[:100]}

    def _copy(self, rows: Sequence[M]) -> None:
        """What `bulk_create_with_history` does, by COPY, for books of 100,000 contracts."""
        model = type(rows[0])
        fields = model._meta.concrete_fields
        insert(rows)
        values, names = map(attrgetter(*(f.attname for f in fields)), rows), [f.name for f in fields]
        stamp = (timezone.now(), "+", self.user and self.user.pk, self.reason[:100])
        insert_rows(
            model.history.model,
            [*names, "history_date", "history_type", "history_user", "history_change_reason"],
            (row + stamp for row in values),
        )


@dataclass
class Comparison(Generic[M]):
    """The offered rows, sorted by how they stand to what is stored. Pairs are (stored, offered).

    `outdated` ones were stored once, and have been corrected or deleted since.
    """

    new: list[M] = field(default_factory=list)
    same: list[M] = field(default_factory=list)
    outdated: list[M] = field(default_factory=list)
    different: list[tuple[M, M]] = field(default_factory=list)
    may_be_none: Collection[str] = ()

    def given(self, offered: M, fields: Sequence[str]) -> list[str]:
        return [name for name in fields if name in self.may_be_none or getattr(offered, name) is not None]

    def correct(self, fields: Sequence[str]) -> None:
        """Gives the stored rows the offered values, in memory."""
        for stored, offered in self.different:
            for name in self.given(offered, fields):
                setattr(stored, name, getattr(offered, name))

    def write(self, author: Author, fields: Sequence[str]) -> None:
        self.correct(fields)
        author.update([stored for stored, _ in self.different], fields)
        author.create(self.new)

    @property
    def written(self) -> list[M]:
        return [*self.new, *(stored for stored, _ in self.different)]


def compare(
    offered: Sequence[M],
    *,
    key: Sequence[str],
    values: Sequence[str],
    among: models.Q,
    restore: bool,
    may_be_none: Collection[str] = (),
) -> Comparison[M]:
    """`among` selects the stored rows that could have these keys.

    An offered None agrees with anything, except in the fields where it is a value: `may_be_none`.
    """
    comparison: Comparison[M] = Comparison(may_be_none=may_be_none)
    if not offered:
        return comparison
    model, key_of = type(offered[0]), attrgetter(*key)
    stored = {key_of(row): row for row in model._default_manager.filter(among)}
    earlier = defaultdict(list)
    if not restore:
        for version in model.history.filter(among).order_by().values_list(*key, *values, named=True):
            earlier[key_of(version)].append(version)

    def agree(row: M, other: object) -> bool:
        return all(getattr(row, name) == getattr(other, name) for name in comparison.given(row, values))

    for row in offered:
        present = stored.get(key_of(row))
        if present and agree(row, present):
            comparison.same.append(row)
        elif any(agree(row, version) for version in earlier.get(key_of(row), ())):
            comparison.outdated.append(row)
        elif present:
            comparison.different.append((present, row))
        else:
            comparison.new.append(row)
    return comparison
