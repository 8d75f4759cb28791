from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from django.db import models

BATCH_SIZE = 250

M = TypeVar("M", bound=models.Model)
T = TypeVar("T")


class Finding(NamedTuple):
    """`subject` is an invoice's or a contract's number or the like, never a person."""

    check: str
    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.check}: {self.subject}: {self.detail}"


def batches(rows: models.QuerySet[M]) -> Iterator[list[M]]:
    """In the order of ids, with one batch in memory at a time."""
    rest = rows = rows.order_by("pk")
    while batch := list(rest[:BATCH_SIZE]):
        yield batch
        rest = rows.filter(pk__gt=batch[-1].pk)


def grouped(rows: Iterable[T], by: str) -> defaultdict[Any, list[T]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, by)].append(row)
    return groups


def differs(what: str, stored: object, expected: object) -> Iterator[str]:
    if stored != expected:
        yield f"{what} is {stored}, should be {expected}"
