"""Reads one table of a file into its row, and keeps the faults with their places."""

from dataclasses import dataclass, field
from typing import Any

from common.messages import Message, RefusedError, message
from common.tables import BadFileError, Fault, limits
from exchange.imports.tariff_file import checks, values
from exchange.imports.tariff_file.sections import SECTION_OF, Field, Shape, Table
from exchange.imports.tariff_file.syntax import excerpt


@dataclass
class Entry:
    """A table's values, with rows in place of codes. `skipped` are the keys that gave no value."""

    shape: Shape
    place: str | Message
    values: Table = field(default_factory=dict)
    sets: dict[str, set[Any]] = field(default_factory=dict)
    lists: dict[str, list["Entry"]] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)

    def fill(self, row: Any) -> Any:
        for name, value in self.values.items():
            setattr(row, name, value)
        return row


class Reader:
    """`listed` holds the section and code of the file's entries.

    To name one that could not be stored is no fault of its own.
    """

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.listed: set[tuple[str, str]] = set()

    def refuse(self, place: str | Message, key: str, cause: Message) -> None:
        if key and key != "__all__":
            text = message(
                "Table %(table)s, key “%(key)s”: %(cause)s", table=place, key=excerpt(key), cause=cause
            )
        else:
            text = message("Table %(table)s: %(cause)s", table=place, cause=cause)
        self.faults.append(Fault(None, None, text))
        if len(self.faults) >= limits.FAULTS:
            self.raise_faults()

    def raise_faults(self) -> None:
        if self.faults:
            raise BadFileError(self.faults)

    def read(self, shape: Shape, place: str | Message, table: Table) -> Entry:
        entry = Entry(shape, place)
        for key, value in table.items():
            try:
                self._read_key(entry, key, value)
            except RefusedError as refusal:
                entry.skipped.add(key)
                self.refuse(place, key, refusal.reason)
        return entry

    def is_sound(self, entry: Entry, row: Any) -> bool:
        found = checks.complaints(entry.shape, row, given=entry.values, skipped=entry.skipped)
        for key, cause in found:
            self.refuse(entry.place, key, cause)
        return not (found or entry.skipped)

    def _read_key(self, entry: Entry, key: str, value: Any) -> None:
        shape = entry.shape
        if key in shape.lists:
            if not (isinstance(value, list) and all(isinstance(table, dict) for table in value)):
                raise RefusedError(message("Give a list of tables, each under a name in double brackets."))
            entry.lists[key] = [
                self.read(shape.lists[key], _numbered(entry.place, key, number), table)
                for number, table in enumerate(value, start=1)
            ]
            return
        if key not in shape.fields:
            raise RefusedError(checks.unknown(key, [*shape.fields, *shape.lists], shape))
        field = shape.fields[key]
        value = values.typed(field, value)
        if field.many_to_many:
            entry.sets[key] = {row for code in value if (row := self._named(entry, field, code))}
        elif not field.is_relation or value is None:
            entry.values[key] = value
        elif row := self._named(entry, field, value):
            entry.values[key] = row

    def _named(self, entry: Entry, field: Field, code: str) -> Any:
        model: Any = field.related_model
        if row := model.objects.filter(code=code).first():
            return row
        if (SECTION_OF[model], code) not in self.listed:
            cause = message(
                "“%(code)s” is neither stored nor under %(section)s in this file.",
                code=excerpt(code),
                section=SECTION_OF[model],
            )
            raise RefusedError(cause)
        entry.skipped.add(field.name)
        return None


def _numbered(place: str | Message, key: str, number: int) -> Message:
    return message("%(table)s no. %(number)s", table=f"{place}.{key}", number=number)
