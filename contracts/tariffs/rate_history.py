"""The stored rates as timelines: which days have a rate, and what came before."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.periods import FOREVER, Period
from contracts.tariffs.models import Rate

LARGE_JUMP = Decimal("0.25")

_ALL = Rate.AppliesTo.ALL.value
_HALVES = (("standard", "interruptible"), ("household", "non_household"))  # each pair makes up all
_TIMES_A_YEAR = {"EUR/month": 12, "EUR/year": 1}


class Subject(NamedTuple):
    """What a rate is for. One subject has at most one rate on a day."""

    commodity: str
    component: str
    area_id: int | None
    first_postcode: str
    last_postcode: str
    applies_to: str

    @classmethod
    def of(cls, rate: Rate) -> "Subject":
        return cls(*(getattr(rate, name) for name in cls._fields))


class RateHistory:
    def __init__(self, rates: Iterable[Rate] | None = None) -> None:
        self._rates: dict[Subject, list[Rate]] = defaultdict(list)
        for rate in Rate.objects.select_related("area") if rates is None else rates:
            self.add(rate)

    def add(self, rate: Rate) -> None:
        """Takes the place of the rate that begins on the same day."""
        subject = Subject.of(rate)
        others = [other for other in self._rates[subject] if other.first_day != rate.first_day]
        self._rates[subject] = sorted([*others, rate], key=lambda each: each.first_day)

    def subjects(self) -> list[Subject]:
        return [subject for subject, rates in self._rates.items() if rates]

    def spans(self, subject: Subject) -> Iterator[tuple[Period, Rate]]:
        """A rate with no last day ends where the next one begins."""
        rates = self._rates.get(subject, [])
        for rate, later in zip(rates, [*rates[1:], None], strict=False):
            stop = later.first_day if later else FOREVER
            yield Period(rate.first_day, min(rate.period.stop, stop)), rate

    def on(self, subject: Subject, day: date) -> Rate | None:
        return next((rate for days, rate in self.spans(subject) if day in days), None)

    def before(self, subject: Subject, day: date) -> Rate | None:
        """The latest rate that began earlier, or else one for the same place and other customers."""
        for classes in ([subject.applies_to], Rate.AppliesTo.values):
            alike = (subject._replace(applies_to=name) for name in classes)
            if earlier := [r for each in alike for r in self._rates.get(each, ()) if r.first_day < day]:
                return max(earlier, key=lambda rate: rate.first_day)
        return None

    def is_succeeded(self, rate: Rate) -> bool:
        """Whether its customers were grouped anew when it ended, so that other subjects carry it on."""
        subject, day = Subject.of(rate), rate.period.stop

        def begins(applies_to: str) -> bool:
            return any(
                r.first_day == day for r in self._rates.get(subject._replace(applies_to=applies_to), ())
            )

        if subject.applies_to == _ALL:
            return any(all(map(begins, pair)) for pair in _HALVES)
        was_an_exception = self.on(subject._replace(applies_to=_ALL), rate.first_day)
        return begins(_ALL) and not was_an_exception


def is_large_jump(before: Decimal, after: Decimal) -> bool:
    return abs(after - before) > abs(before) * LARGE_JUMP


def jumps(before: Rate, after: Rate) -> bool:
    """Units that cannot be compared count as a jump."""
    if {before.unit, after.unit} <= _TIMES_A_YEAR.keys():
        return is_large_jump(*(rate.value * _TIMES_A_YEAR[rate.unit] for rate in (before, after)))
    return before.unit != after.unit or is_large_jump(before.value, after.value)
