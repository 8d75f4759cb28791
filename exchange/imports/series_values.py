"""What the importers of series share."""

from collections.abc import Iterable, Sequence

from django.db.models import Q

from common.framework.signals import Change, facts_changed
from common.messages import message
from common.periods import Period
from contracts.tariffs.models import SeriesValue
from exchange.imports.history import Comparison, compare
from exchange.imports.importer import Importer


def compare_values(file: Importer, offered: Sequence[SeriesValue]) -> Comparison[SeriesValue]:
    """`offered` are values of one series, and at least one."""
    file.outcome.cover(value.period for value in offered)
    starts = [value.start for value in offered]
    found = compare(
        offered,
        key=("resolution", "start"),
        values=("value",),
        among=Q(series=offered[0].series_id, start__range=(min(starts), max(starts))),
        restore=file.job.choices.restore,
    )
    for value in found.outdated:
        file.keep_correction(str(value))
    return found


def write_values(file: Importer, code: str, found: Comparison[SeriesValue]) -> None:
    """A shipped approximation is replaced silently, and counts as added."""
    file.count(found)
    for stored, offered in found.different:
        if stored.is_default:
            file.outcome.added += 1
            file.outcome.corrected -= 1
        else:
            cause = message(
                "%(what)s is corrected from %(old)s to %(new)s.",
                what=str(offered),
                old=stored.value.normalize() + 0,
                new=offered.value,
            )
            file.warn(cause)
    found.write(file.author, ["value", "source", "is_default"])
    announce(code, [value.period for value in found.written])


def announce(code: str, periods: Iterable[Period]) -> None:
    runs: list[Period] = []
    for period in sorted(periods):
        before = runs.pop() if runs and runs[-1].stop >= period.start else period
        runs.append(Period(before.start, max(before.stop, period.stop)))
    if runs:
        cause = message("Values of %(series)s were added or corrected", series=code)
        facts_changed.send(
            SeriesValue, changes=[Change(period=run, cause=cause, series=code) for run in runs]
        )
