"""What an importer is given, and what it hands back."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from common import readers
from common.messages import Message, RefusedError, message
from common.periods import Period
from common.readers import xml
from common.readers.market import awattar
from common.tables import Fault, Table, read_tables
from contracts.users.models import User

WARNINGS_OF_A_KIND = 10


@dataclass(frozen=True)
class Source:
    """A file. Each way of opening it is tried once, however many importers ask."""

    name: str
    content: bytes
    in_archive: bool = False

    @cached_property
    def is_document(self) -> bool:
        return xml.root_name(self.content) is not None or awattar.is_json(self.content)

    @cached_property
    def tables(self) -> list[Table]:
        return [] if self.is_document else read_tables(self.content)

    @cached_property
    def found(self) -> readers.FileContent | None:
        return self.read(readers.Direction.CONSUMPTION)

    def read(self, direction: readers.Direction) -> readers.FileContent | None:
        if self.is_document:
            return readers.read_file(self.content, direction=direction)
        return readers.read_from_tables(self.tables, direction=direction)


class Question(StrEnum):
    """What a file may leave open. Each is a field of `Choices`."""

    METERING_POINT = "metering_point"
    DIRECTION = "direction"
    STATION = "station"
    RESTORE = "restore"
    JUMPS = "accept_jumps"


@dataclass(frozen=True, kw_only=True)
class Choices:
    """With `restore`, the file's values also replace later corrections.

    `accept_jumps` says that the large changes among a new year's figures are right.
    """

    metering_point: str = ""
    direction: str = ""
    station: str = ""
    restore: bool = False
    accept_jumps: bool = False


@dataclass(frozen=True, kw_only=True)
class Job:
    """`progress` is told the share of the work that is done, from 0 to 1."""

    on: date
    by: User | None = None
    choices: Choices = field(default_factory=Choices)
    dry_run: bool = False
    progress: Callable[[float], None] = lambda share: None


class Warnings:
    """Keeps the first few of each kind, and counts the rest."""

    def __init__(self) -> None:
        self._kept: dict[str, list[Message]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, cause: Message, *, row: int | None = None) -> None:
        inner = cause.values.get("cause")  # of a warning that comes with its place
        kind = inner.template if isinstance(inner, Message) else cause.template
        self._counts[kind] += 1
        if self._counts[kind] <= WARNINGS_OF_A_KIND:
            self._kept.setdefault(kind, []).append(Fault(row, None, cause).text)

    def extend(self, causes: Iterable[Message]) -> None:
        for cause in causes:
            self.add(cause)

    def absorb(self, other: "Warnings", *, file: str) -> None:
        for template, texts in other._kept.items():
            kept = self._kept.setdefault(template, [])
            kept += [in_file(file, text) for text in texts[: WARNINGS_OF_A_KIND - len(kept)]]
        self._counts += other._counts

    def summarised(self) -> list[Message]:
        texts = []
        for template, kept in self._kept.items():
            texts += kept
            if more := self._counts[template] - len(kept):
                texts.append(message("… and %(count)s more of this kind.", count=more))
        return texts


@dataclass
class Outcome:
    """`unchanged` includes what the file gives differently, where the stored data stand.

    `lacks_points` tells of a dry run that a real one would be refused for unknown metering points.
    """

    kind: str
    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    warnings: Warnings = field(default_factory=Warnings)
    questions: set[Question] = field(default_factory=set)
    metering_points: set[str] = field(default_factory=set)
    lacks_points: bool = False
    period: Period | None = None
    kwh: Decimal | None = None
    first: datetime | None = None

    def cover(self, periods: Iterable[Period]) -> None:
        if known := [*periods, *filter(None, [self.period])]:
            self.period = Period(min(p.start for p in known), max(p.stop for p in known))

    def absorb(self, part: "Outcome", *, file: str) -> None:
        self.added += part.added
        self.corrected += part.corrected
        self.unchanged += part.unchanged
        self.warnings.absorb(part.warnings, file=file)
        self.questions |= part.questions
        self.metering_points |= part.metering_points
        self.lacks_points |= part.lacks_points
        self.cover(filter(None, [part.period]))
        if part.kwh is not None:
            self.kwh = part.kwh + (self.kwh or 0)
        self.first = min(filter(None, [self.first, part.first]), key=datetime.timestamp, default=None)


class ImportRefusedError(RefusedError):
    """Every fault, each with its file and place. Answers to `questions` may remove them."""

    def __init__(self, faults: list[Message], *, kind: str = "", questions: Iterable[Question] = ()) -> None:
        super().__init__(faults[0])
        self.faults, self.kind, self.questions = faults, kind, set(questions)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def in_file(name: str, text: Message) -> Message:
    return Message("%(file)s: %(text)s", {"file": name, "text": text})
