"""Parts of warnings."""

from collections.abc import Iterable
from datetime import date
from functools import reduce

from common.messages import Message, Value, message
from common.periods import DAY

_LISTED = 12


def list_days(days: Iterable[date]) -> Value:
    """One or more days, with runs drawn together: “1 May, 3 May to 9 May”."""
    runs: list[list[date]] = []
    for day in sorted(set(days)):
        if runs and runs[-1][1] + DAY == day:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    parts: list[Value] = [
        first if first == last else message("%(first)s to %(last)s", first=first, last=last)
        for first, last in runs[:_LISTED]
    ]
    listed = reduce(lambda before, part: Message("%(a)s, %(b)s", {"a": before, "b": part}), parts)
    if more := sum((last - first).days + 1 for first, last in runs[_LISTED:]):
        return message("%(days)s and %(count)s more", days=listed, count=more)
    return listed
