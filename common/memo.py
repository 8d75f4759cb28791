from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

T = TypeVar("T")


class Memo:
    """Keeps results that many contracts share. It starts afresh when it is full, so its size is bounded."""

    def __init__(self, limit: int = 20_000) -> None:
        self._limit = limit
        self._results: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, work_out: Callable[[], T]) -> T:
        try:
            return cast(T, self._results[key])
        except KeyError:
            if len(self._results) >= self._limit:
                self._results.clear()
        result = self._results[key] = work_out()
        return result
