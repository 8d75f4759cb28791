"""Shows how far a command has come."""

import shutil
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")

BAR_WIDTH = 20


class ProgressDisplay:
    """On a terminal, one line that is redrawn and leaves no trace.

    Elsewhere it writes nothing or, with `in_logs`, a line at each quarter of a stage.
    """

    def __init__(self, stream: Any = None, *, in_logs: bool = False) -> None:
        self._is_terminal = bool(stream and stream.isatty())
        self._stream: Any = stream if self._is_terminal or in_logs else None
        self._shown: tuple[str, int] | None = None
        self._width = 0

    def show(self, stage: str, done: int = 0, total: int = 0) -> None:
        """Cheap enough to call for every item. Without a `total`, shows just the stage."""
        if total:
            self._show(stage, f": {done:,} of {total:,}", done / total)
        else:
            self._show(stage, " ...", None)

    def show_share(self, stage: str, share: float) -> None:
        """For work that has nothing to count. `share` runs from 0 to 1."""
        self._show(stage, f": {share:.0%}", share)

    def counting(self, stage: str, items: Sequence[T]) -> Iterator[T]:
        """Yields the items, and shows how many are done."""
        for done, item in enumerate(items):
            self.show(stage, done, len(items))
            yield item
        self.show(stage, len(items), len(items))

    def clear(self) -> None:
        """Makes room for other output. The next `show` draws the line again."""
        if self._width:
            self._write(f"\r{'':{self._width}}\r")
            self._shown, self._width = None, 0

    def __enter__(self) -> "ProgressDisplay":
        return self

    def __exit__(self, *error: object) -> None:
        self.clear()

    def _show(self, stage: str, count: str, share: float | None) -> None:
        step = int((share or 0) * (1000 if self._is_terminal else 4))
        if not self._stream or (stage, step) == self._shown:
            return
        self._shown = (stage, step)
        if not self._is_terminal:
            self._write(f"{stage}{count}\n")
        elif share is None:
            self._draw(f"{stage}{count}")
        else:
            self._draw(f"[{'#' * int(BAR_WIDTH * share):{BAR_WIDTH}}] {stage}{count}")

    def _draw(self, text: str) -> None:
        line = text[: shutil.get_terminal_size().columns - 1]  # one that wraps could not be redrawn
        self._write(f"\r{line:{self._width}}")
        self._width = len(line)

    def _write(self, text: str) -> None:
        self._stream.write(text)
        self._stream.flush()
