"""A period's energy as a running total, so that the kWh of its parts always add up to the whole."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import accumulate

from common.messages import message
from common.money import ZERO, round_kwh, total
from common.periods import Period
from engine.facts import GroupShare, MeterDay, Reading, Site
from engine.holds import CannotBillError, Reason
from engine.weights import Weights


class Stretch(ABC):
    """Days whose energy comes from one source."""

    period: Period
    kwh: Decimal

    @abstractmethod
    def before(self, day: date) -> Decimal:
        """The kWh from the stretch's start to the beginning of a later `day` inside it."""

    @abstractmethod
    def source(self, period: Period) -> str: ...


class Metered(Stretch):
    """Days with a smart meter's values. `earlier` is the unrounded total of those before."""

    def __init__(self, period: Period, days: Mapping[date, MeterDay], *, earlier: Decimal) -> None:
        self.period = period
        self.days = [days[day] for day in period]
        self._totals = list(accumulate((day.kwh for day in self.days), initial=earlier))
        self.kwh = self.before(period.stop)

    def before(self, day: date) -> Decimal:
        return round_kwh(self._totals[(day - self.period.start).days]) - round_kwh(self._totals[0])

    def source(self, period: Period) -> str:
        return "smart_meter"

    def estimates(self) -> dict[str, dict[date, Decimal]]:
        """The kWh of the days that staff have estimated, by method."""
        by_method: dict[str, dict[date, Decimal]] = {}
        for day, values in zip(self.period, self.days, strict=True):
            if values.estimated_by:
                by_method.setdefault(values.estimated_by, {})[day] = values.kwh
        return by_method

    def midday_kwh(self, period: Period) -> Decimal:
        first = (period.start - self.period.start).days
        return total(day.midday_kwh or ZERO for day in self.days[first : first + period.days])


class Spread(Stretch):
    """A known amount, spread by day weights. It lies between two `readings`, or is an estimate."""

    def __init__(
        self, period: Period, kwh: Decimal, site: Site, weights: Weights, readings: Sequence[Reading] = ()
    ) -> None:
        self.period, self.kwh, self.readings = period, kwh, readings
        self._site, self._weights = site, weights
        self._weight_before = weights.running(site, period)
        self._weight = self._weight_before[period.stop]
        if self._weight <= 0:
            detail = message(
                "Load profile %(profile)s gives no weight to the days from %(first)s to %(last)s",
                profile=site.on(period.start).profile,
                first=period.start,
                last=period.last,
            )
            raise CannotBillError(Reason.MISSING_CONSUMPTION, detail)

    def before(self, day: date) -> Decimal:
        if (weight := self._weight_before.get(day)) is None:
            month = max(day.replace(day=1), self.period.start)
            weight = self._weight_before[month] + self._weights.of(self._site, Period(month, day))
        return round_kwh(self.kwh * weight / self._weight)

    def source(self, period: Period) -> str:
        if not self.readings:
            return "estimate"
        if period == self.period:
            return "readings"
        return (
            "degree_days" if self._site.on(period.start).profile in self._weights.heating else "load_profile"
        )


@dataclass
class Usage:
    period: Period
    stretches: Sequence[Stretch]
    shares: Sequence[GroupShare] = ()

    def __post_init__(self) -> None:
        self._before: dict[date, Decimal] = {}

    def kwh(self, period: Period) -> Decimal:
        return self._total_before(period.stop) - self._total_before(period.start)

    def unshared_kwh(self, period: Period) -> Decimal:
        kwh = self.kwh(period)
        for share in self.shares:
            kwh -= shared_kwh(share, period)
        return kwh

    def midday_kwh(self, period: Period) -> Decimal:
        """From 10:00 to 16:00, on the days that have quarter-hour values."""
        metered = [stretch for stretch in self.stretches if isinstance(stretch, Metered)]
        return round_kwh(total(s.midday_kwh(part) for s in metered if (part := s.period & period)))

    def sources(self, period: Period) -> list[str]:
        if len(self.stretches) == 1:
            return [self.stretches[0].source(period)]
        return sorted({s.source(part) for s in self.stretches if (part := s.period & period)})

    def _total_before(self, day: date) -> Decimal:
        if (kwh := self._before.get(day)) is None:
            kwh = ZERO
            for stretch in self.stretches:
                if day > stretch.period.start:
                    kwh += stretch.kwh if day >= stretch.period.stop else stretch.before(day)
            self._before[day] = kwh
        return kwh


def shared_kwh(share: GroupShare, period: Period) -> Decimal:
    return total(kwh for day, kwh in share.kwh.items() if day in period)
