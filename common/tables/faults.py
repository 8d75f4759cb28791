"""What is wrong with a file, and where."""

from collections.abc import Iterable
from dataclasses import dataclass

from common.messages import Message, RefusedError, message


@dataclass(frozen=True, slots=True)
class Fault:
    """`row` counts as an editor does, from 1. `column` is the heading as the file spells it."""

    row: int | None
    column: str | None
    cause: Message

    @property
    def text(self) -> Message:
        """The cause with its place."""
        if self.row and self.column:
            return message(
                "Row %(row)s, column “%(column)s”: %(cause)s",
                row=self.row,
                column=self.column,
                cause=self.cause,
            )
        if self.row:
            return message("Row %(row)s: %(cause)s", row=self.row, cause=self.cause)
        if self.column:
            return message("Column “%(column)s”: %(cause)s", column=self.column, cause=self.cause)
        return self.cause

    def __str__(self) -> str:
        return str(self.text)


class BadFileError(RefusedError):
    """All the faults of a file, in the order of its rows. `reason` is the first."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(faults, key=lambda fault: fault.row or 0)
        super().__init__(self.faults[0].text)
        self.args = (self.faults,)

    @classmethod
    def because(cls, cause: Message, *, row: int | None = None, column: str | None = None) -> "BadFileError":
        return cls([Fault(row, column, cause)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))
