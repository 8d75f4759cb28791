"""What a cell can hold. Parsers of numbers and dates have modules of their own."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from typing import Generic, TypeAlias, TypeVar

from common.messages import Message, message

# A spreadsheet's numbers stay numbers, so that nobody has to guess their decimal mark again.
Cell: TypeAlias = str | Decimal

T_co = TypeVar("T_co", covariant=True)

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\xad]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1b\x7f\ufffd]")


class Clue(Enum):
    """Something that tells how a file writes its numbers and dates."""

    COMMA_SEPARATED = auto()
    SEMICOLON_SEPARATED = auto()
    DECIMAL_COMMA = auto()
    DECIMAL_POINT = auto()
    DOTTED_DATES = auto()
    DAY_FIRST = auto()
    MONTH_FIRST = auto()


@dataclass(frozen=True, slots=True)
class Clues:
    column: Collection[Clue] = ()
    file: Collection[Clue] = ()

    def between(self, one: Clue, other: Clue) -> Clue | None:
        """The one that the column shows, or else the file. None if both or neither are shown."""
        shown = self.column if one in self.column or other in self.column else self.file
        if (one in shown) == (other in shown):
            return None
        return one if one in shown else other


class CellError(Exception):
    def __init__(self, cause: Message) -> None:
        super().__init__(cause)
        self.cause = cause


class Parser(ABC, Generic[T_co]):
    """Reads the cells of a column. It sees each different cell once, trimmed, and never an empty one."""

    def clues(self, cells: Iterable[Cell]) -> set[Clue]:
        return set()

    @abstractmethod
    def parse(self, cell: Cell, clues: Clues) -> T_co:
        """Raises CellError."""

    def parse_all(self, cells: Sequence[str], clues: Clues) -> Sequence[T_co] | None:
        """A quicker way to what `parse` gives, for a column of usual cells. None if any is unusual."""
        return None


def trimmed(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
    text = text.strip()
    # ="0123" is how exports keep a spreadsheet from dropping leading zeros.
    return text[2:-1].strip() if text[:2] == '="' and text[-1] == '"' and text.count('"') == 2 else text


def as_text(cell: Cell) -> str:
    return trimmed(cell) if isinstance(cell, str) else f"{cell:f}"


def filled_width(cells: Sequence[Cell]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if as_text(cell)), default=0)


def shown(cell: Cell) -> str:
    """Short enough to quote in a message."""
    text = _CONTROL.sub("?", " ".join(as_text(cell).split()))
    return text if len(text) <= 60 else text[:59] + "…"


def fold(name: str) -> str:
    """The same for “Zähl-Punkt”, “zaehlpunkt” and “ZAEHL_PUNKT”."""
    return _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKC", name).casefold().translate(_UMLAUTS))


class Verbatim(Parser[Cell]):
    """The cell as it is, for a column of which only a few cells matter."""

    def parse(self, cell: Cell, clues: Clues) -> Cell:
        return cell


@dataclass(frozen=True)
class Text(Parser[str]):
    """One line of text, with single spaces."""

    max_length: int | None = None

    def parse(self, cell: Cell, clues: Clues) -> str:
        text = " ".join(as_text(cell).split())
        if _CONTROL.search(text):
            raise CellError(message("“%(value)s” contains an unreadable character.", value=shown(cell)))
        if self.max_length and len(text) > self.max_length:
            raise CellError(
                message(
                    "“%(value)s” is longer than %(limit)s characters.",
                    value=shown(cell),
                    limit=self.max_length,
                )
            )
        return text


class Choice(Parser[str]):
    """One of some values, given alone or each with its other names: `{"annual": ["jährlich"]}`."""

    def __init__(self, choices: Mapping[str, Iterable[str]] | Iterable[str]) -> None:
        names = choices if isinstance(choices, Mapping) else dict.fromkeys(choices, ())
        self._listed = ", ".join(names)
        self.spellings = {value: next(iter(names[value]), value) for value in names}  # the first other name
        self._by_name = {fold(name): value for value in names for name in (value, *names[value])}

    def parse(self, cell: Cell, clues: Clues) -> str:
        if (value := self._by_name.get(fold(as_text(cell)))) is None:
            raise CellError(
                message("“%(value)s” is not one of: %(choices)s.", value=shown(cell), choices=self._listed)
            )
        return value


class YesNo(Parser[bool]):
    _WORDS = {
        **dict.fromkeys(["yes", "y", "ja", "j", "true", "t", "wahr", "1", "x", "on", "✓", "✔"], True),
        **dict.fromkeys(["no", "n", "nein", "false", "f", "falsch", "0", "off"], False),
    }

    def parse(self, cell: Cell, clues: Clues) -> bool:
        if (value := self._WORDS.get(as_text(cell).casefold())) is None:
            raise CellError(message("“%(value)s” is neither yes nor no.", value=shown(cell)))
        return value
