"""What each app holds about a person: the one register behind export, erasure and the purge.

An app declares every model of its own in a module `personal_data`. A model's history follows the model.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum
from functools import cache
from typing import Any

from django.apps import apps
from django.contrib.contenttypes.models import ContentType
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import CharField, Model, Q, QuerySet
from django.db.models.functions import Cast
from django.utils.module_loading import autodiscover_modules

from common.legal_periods import KEEP_BOOKS
from common.messages import Message

ERASED = "–"
NO_ADDRESS = dict.fromkeys(("street", "postcode", "city"), ERASED)


class Stage(Enum):
    ERASURE = "erasure"  # on request, or when the last contract's values go
    VALUES = "values"  # once a contract's meter values need no longer be kept
    BOOKS = "books"  # once the tax law has no more use for a former customer's records


@dataclass(frozen=True)
class Person:
    customer_id: int
    contract_ids: Sequence[int]


@dataclass(frozen=True)
class Obstacle:
    """Why a person cannot be erased yet. With `until`, only time has to pass."""

    reason: Message
    until: date | None = None


Whose = Callable[[Person], Q]
Removal = Callable[[QuerySet[Any]], object]


@dataclass(frozen=True)
class Holding:
    model: type[Model]
    whose: Whose
    stage: Stage | None
    remove: Removal | None
    withheld: Sequence[str]
    is_listed: bool
    lists_history: bool

    def rows(self, person: Person) -> QuerySet[Any]:
        return self.model._base_manager.filter(self.whose(person)).order_by("pk")


class _Register:
    def __init__(self) -> None:
        self.holdings: list[Holding] = []
        self.others: set[type[Model]] = set()
        self.obstacles: list[Callable[[Person, date], Iterable[Obstacle]]] = []
        self.expiries: list[Callable[[date], None]] = []


_register = _Register()


@cache
def register() -> _Register:
    """Apps are asked from the top down, so rows go before those by which they are found."""
    autodiscover_modules("personal_data")
    places = {app: place for place, app in enumerate(apps.get_app_configs())}
    _register.holdings.sort(key=lambda holding: places[holding.model._meta.app_config])
    return _register


# Declaring


def holds(
    model: type[Model],
    whose: Whose,
    stage: Stage | None = None,
    remove: Removal | None = None,
    *,
    withheld: Sequence[str] = (),
    is_listed: bool = True,
    lists_history: bool = True,
) -> None:
    """Without a `stage`, the rows stay as part of the books.

    The export leaves out the `withheld` columns, and rows that are not `is_listed` as they are stored.
    """
    _register.holdings.append(Holding(model, whose, stage, remove, withheld, is_listed, lists_history))


def holds_nothing(*models: type[Model]) -> None:
    """For models of which no row belongs to one customer."""
    _register.others.update(models)


def obstacle(find: Callable[[Person, date], Iterable[Obstacle]]) -> None:
    """Decorates a function that tells what speaks against erasing a person on a day."""
    _register.obstacles.append(find)


def expiry(remove: Callable[[date], None]) -> None:
    """Decorates a function that removes what goes by its age on a day, whoever it is about."""
    _register.expiries.append(remove)


def of_customer(way: str = "customer") -> Whose:
    return lambda person: Q((way, person.customer_id))


def of_contract(way: str = "contract") -> Whose:
    return lambda person: Q((f"{way}__in", person.contract_ids))


# Removing


def books_kept_since(on: date) -> date:
    return date(on.year - KEEP_BOOKS.years, 1, 1)


def delete(rows: QuerySet[Any]) -> None:
    forget_labels(rows)
    ids = list(rows.values_list("pk", flat=True)) if hasattr(rows.model, "history") else []
    rows.delete()
    if ids:
        rows.model.history.filter(id__in=ids).delete()


def overwrite(**values: Any) -> Removal:
    """A row's history starts anew with this change."""

    def remove(rows: QuerySet[Any]) -> None:
        forget_labels(rows)
        if not hasattr(rows.model, "history"):
            rows.update(**values)
            return
        for row in rows:
            row.history.all().delete()
            for name, value in values.items():
                setattr(row, name, value)
            row.save()

    return remove


def forget_labels(rows: QuerySet[Any]) -> None:
    """Blanks the admin's log of these rows, which names them."""
    ids = rows.order_by().values_list(Cast("pk", CharField()))
    log = apps.get_model("admin.LogEntry").objects
    log.filter(content_type=ContentType.objects.get_for_model(rows.model), object_id__in=ids).update(
        object_repr=ERASED, change_message=""
    )


def delete_files(paths: Iterable[str]) -> None:
    """Only once the rows that named them are changed for good."""
    doomed = [path for path in paths if path]

    def delete_all() -> None:
        for path in doomed:
            default_storage.delete(path)

    transaction.on_commit(delete_all)


# Asking


def obstacles(person: Person, *, on: date) -> Iterator[Obstacle]:
    for find in register().obstacles:
        yield from find(person, on)


def remove(person: Person, stage: Stage) -> None:
    for holding in register().holdings:
        if holding.stage == stage and holding.remove:
            holding.remove(holding.rows(person))
