"""The interface of all importers. `kinds.IMPORTERS` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from common.framework.bulk import chunks
from common.messages import Message, message
from common.tables import BadFileError, Layout, Record, Records, Table
from exchange.imports.history import Author, Comparison
from exchange.imports.job import Job, Outcome, Question, Source

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

K = TypeVar("K")
T = TypeVar("T")

BATCH = 2000


class Importer(ABC):
    """Stores one file. It runs in a transaction that is undone if it raises, or if the run is dry."""

    kind: ClassVar[str]
    title: ClassVar["StrOrPromise"]
    for_partners: ClassVar[bool] = False  # whether it keeps a sales partner's staff to their own customers

    def __init__(self, source: Source, job: Job) -> None:
        self.source, self.job = source, job
        self.outcome = Outcome(self.kind)
        self.author = Author(job.by, f"Import {source.name}")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return False

    @abstractmethod
    def store(self) -> None:
        """Fills `outcome`. Raises BadFileError with all the faults."""

    def warn(self, cause: Message, *, row: int | None = None) -> None:
        self.outcome.warnings.add(cause, row=row)

    def count(self, found: Comparison[Any]) -> None:
        self.outcome.added += len(found.new)
        self.outcome.corrected += len(found.different)
        self.outcome.unchanged += len(found.same)

    def keep_correction(self, what: "str | Message", *, row: int | None = None, count: int = 1) -> None:
        self.outcome.unchanged += count
        self.outcome.questions.add(Question.RESTORE)
        cause = message("%(what)s: this was corrected or deleted since. The correction stands.", what=what)
        self.warn(cause, row=row)

    def in_batches(self, items: Sequence[T], size: int = BATCH) -> Iterator[list[T]]:
        for number, batch in enumerate(chunks(items, size)):
            self.job.progress(number * size / len(items))
            yield batch


class TableImporter(Importer):
    """For a file of the product's own, which is recognised by its columns."""

    def __init__(self, source: Source, job: Job, table: Table) -> None:
        super().__init__(source, job)
        self.table = table

    @classmethod
    @abstractmethod
    def layout(cls) -> Layout: ...


class RecordsImporter(TableImporter):
    """Works through the rows that could be read."""

    records: Records

    @abstractmethod
    def store_records(self) -> None:
        """Notes faults with `refuse`, and goes on to find the others."""

    def store(self) -> None:
        self.records = self.layout().read(self.table)
        if not (self.records or self.records.faults):
            raise BadFileError.because(message("The file has a header but no rows."))
        self.outcome.warnings.extend(self.records.warnings)
        self.store_records()
        self.records.raise_faults()

    def refuse(self, record: Record, column: str | None, cause: Message) -> None:
        self.records.add_fault(record.row, column, cause)

    def record(self, index: int) -> Record:
        values = {name: cells[index] for name, cells in self.records.columns.items()}
        return Record(self.records.rows[index], values)

    def distinct(self, *key: str) -> list[int]:
        """The index of each key's first row. A repeat is unchanged, or with other values a fault."""
        first: dict[Hashable, int] = {}
        for index, values in enumerate(zip(*(self.records.columns[name] for name in key), strict=True)):
            if first.setdefault(values, index) == index:
                continue
            record, earlier = self.record(index), self.record(first[values])
            differing = [name for name in record.values if record[name] != earlier[name]]
            for name in differing:
                cause = message("Row %(row)s gives the same entry with another value.", row=earlier.row)
                self.refuse(record, name, cause)
            self.outcome.unchanged += not differing
        return list(first.values())

    def grouped(self, indices: Iterable[int], column: str) -> Iterator[dict[str, list[Record]]]:
        """Batches of rows by their value in `column`. No value is in two batches."""
        groups = group_by(indices, self.records.columns[column].__getitem__)
        for batch in self.in_batches(list(groups)):
            yield {value: list(map(self.record, groups[value])) for value in batch}


def group_by(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
