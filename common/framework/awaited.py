"""Collects the keys of the mails and documents that a request makes, since somebody waits for those."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Made:
    mails: set[str] = field(default_factory=set)
    documents: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.mails) + len(self.documents)


_made: ContextVar[Made | None] = ContextVar("made", default=None)


@contextmanager
def collecting() -> Iterator[Made]:
    token = _made.set(made := Made())
    try:
        yield made
    finally:
        _made.reset(token)


def note(*, mails: Iterable[str] = (), documents: Iterable[str] = ()) -> None:
    if (made := _made.get()) is not None:
        made.mails.update(mails)
        made.documents.update(documents)
