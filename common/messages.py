"""Texts that code without Django hands to people. They are translated where they are shown."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

Value: TypeAlias = "str | int | Decimal | date | Message"


@dataclass(frozen=True)
class Message:
    """An English template with `%(name)s` places, and their values."""

    template: str
    values: Mapping[str, Value] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.template % self.values

    def as_json(self) -> dict[str, Any]:
        return {"template": self.template, "values": {k: _encode(v) for k, v in self.values.items()}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Message":
        return cls(stored["template"], {k: _decode(v) for k, v in stored["values"].items()})


def message(template: str, /, **values: Value) -> Message:
    """Marks `template` for the translation catalogue."""
    return Message(template, values)


class RefusedError(Exception):
    """An operation that a business rule forbids. Nothing was stored."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


def refuse_if_any(reasons: Iterable[Message]) -> None:
    for reason in reasons:
        raise RefusedError(reason)


def _encode(value: Value) -> Any:
    match value:
        case Message():
            return value.as_json()
        case date():
            return {"date": value.isoformat()}
        case Decimal():
            return {"decimal": str(value)}
    return value


def _decode(stored: Any) -> Value:
    match stored:
        case {"template": _}:
            return Message.from_json(stored)
        case {"date": text}:
            return date.fromisoformat(text)
        case {"decimal": text}:
            return Decimal(text)
        case str() | int():
            return stored
    raise ValueError(f"Not a stored message value: {stored!r}")
