"""The figures that a calendar year needs: rates, profile shares and the social tariff's reference prices."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum

from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.money import total
from common.periods import Period, years_after
from contracts.tariffs.models import Commodity, Rate, Series, SeriesValue
from contracts.tariffs.rate_history import RateHistory, Subject
from engine.grid import ELECTRICITY_LEVIES, SUMMER_FROM_MONTH, WINTER_FROM_MONTH
from engine.social import REFERENCE_SERIES

WARN_AHEAD = timedelta(days=60)
OPTIONAL_RATES = ("usage_summer", "municipal", "interim")
PROFILE_PREFIX = "profile:"

_Resolution = SeriesValue.Resolution


class State(Enum):
    MISSING = _("missing")
    AWAITED = _("published shortly before its quarter")
    ENTERED = _("entered")
    OPEN_ENDED = _("goes on unless another value is entered")
    SETTLED = _("stands as it is")  # a rate for several years, or a profile's daily values


@dataclass(frozen=True)
class Figure:
    """A line of a year's table. `row` is stored, or else a blank without a value.

    `previous` is what came before it, if anything did.
    """

    row: Rate | SeriesValue
    state: State
    previous: Rate | SeriesValue | None

    @property
    def value(self) -> Decimal | None:
        return self.row.value if self.state in (State.ENTERED, State.SETTLED) else None

    @property
    def name(self) -> str:
        if isinstance(self.row, Rate):
            return self.row.get_component_display()
        if (code := self.row.series.code) == REFERENCE_SERIES:
            return gettext("Social tariff, reference price")
        return " ".join([gettext("Load profile"), code.removeprefix(PROFILE_PREFIX)])

    @property
    def place(self) -> str:
        """Empty for everywhere."""
        row = self.row
        if not isinstance(row, Rate):
            return ""
        parts = [row.area.name] if row.area else []
        if row.first_postcode:
            parts.append(gettext("postcode %s") % "–".join(sorted({row.first_postcode, row.last_postcode})))
        return ", ".join(parts)

    @property
    def unit(self) -> str:
        return self.row.get_unit_display() if isinstance(self.row, Rate) else self.row.series.unit


def in_sections(figures: Iterable[Figure]) -> dict[str, list[Figure]]:
    """By heading, and in the order of the operators' price sheets: area by area."""
    sections = defaultdict(list)
    for figure in sorted(figures, key=lambda figure: (_section(figure), _place_in_section(figure.row))):
        sections[_section(figure)[1]].append(figure)
    return dict(sections)


def _section(figure: Figure) -> tuple[int, str]:
    row = figure.row
    if isinstance(row, SeriesValue):
        return (4, gettext("Social tariff")) if row.series.code == REFERENCE_SERIES else (5, figure.name)
    if row.commodity == Commodity.GAS:
        return 3, gettext("Gas")
    if row.component.startswith("social"):
        return 4, gettext("Social tariff")
    if row.component in (*ELECTRICITY_LEVIES, Rate.Component.MUNICIPAL, Rate.Component.RENEWABLES_CAP):
        return 2, gettext("Electricity: taxes and levies")
    return 1, gettext("Electricity: grid fees")


def _place_in_section(row: Rate | SeriesValue) -> tuple[bool, str, str, int, int, date]:
    if isinstance(row, SeriesValue):
        return True, "", "", 0, 0, row.start
    place = (row.area.name if row.area else "", row.first_postcode)
    kind = (Rate.Component.values.index(row.component), Rate.AppliesTo.values.index(row.applies_to))
    return False, *place, *kind, row.first_day


def days_of(year: int) -> Period:
    return Period(date(year, 1, 1), date(year + 1, 1, 1))


def figures_of(year: int) -> list[Figure]:
    return [*rate_figures(RateHistory(), year), *SeriesHistory(year, year).figures(year)]


def missing_by_year(*, on: date) -> dict[int, list[Figure]]:
    """For the years that bills may still need, and for the next one once it is near."""
    years = range(on.year - 1, (on + WARN_AHEAD).year + 1)
    rates, series = RateHistory(), SeriesHistory(years[0], years[-1])
    found = {year: [*rate_figures(rates, year), *series.figures(year)] for year in years}
    missing = {year: [f for f in figures if f.state is State.MISSING] for year, figures in found.items()}
    return {year: figures for year, figures in missing.items() if figures}


def rate_figures(history: RateHistory, year: int) -> list[Figure]:
    return [figure for subject in history.subjects() for figure in _of_subject(history, subject, year)]


def _of_subject(history: RateHistory, subject: Subject, year: int) -> Iterator[Figure]:
    wanted = days_of(year)
    if subject.component == Rate.Component.USAGE_SUMMER:
        wanted = Period(date(year, SUMMER_FROM_MONTH, 1), date(year, WINTER_FROM_MONTH, 1))
    spans = list(history.spans(subject))
    for days in wanted.cut(day for period, _rate in spans for day in (period.start, period.stop)):
        before = next((rate for period, rate in reversed(spans) if period.start < days.start), None)
        rate = history.on(subject, days.start)
        if rate and rate.first_day.year == year:
            yield Figure(rate, State.ENTERED, history.before(subject, rate.first_day))
        elif rate and rate.last_day:
            yield Figure(rate, State.SETTLED, rate)
        elif rate:
            yield Figure(_blank(rate, days.start, None), State.OPEN_ENDED, rate)
        elif before and not _is_over(before) and not history.is_succeeded(before):
            yield Figure(_blank(before, days.start, days.last), State.MISSING, before)


def _is_over(rate: Rate) -> bool:
    return rate.component in OPTIONAL_RATES and not rate.value


def _blank(like: Rate, first_day: date, last_day: date | None) -> Rate:
    blank = Rate(**Subject.of(like)._asdict(), unit=like.unit, first_day=first_day, last_day=last_day)
    blank.area = like.area
    return blank


class SeriesHistory:
    """The profiles' monthly shares and the reference prices, for some years and the one before them."""

    def __init__(self, first_year: int, last_year: int) -> None:
        wanted = Series.objects.filter(Q(code__startswith=PROFILE_PREFIX) | Q(code=REFERENCE_SERIES))
        self.series = wanted.in_bulk()
        self._values: dict[tuple[int, date], SeriesValue] = {}
        days = defaultdict(list)
        within = (date(first_year - 1, 1, 1), date(last_year, 12, 31))
        for value in SeriesValue.objects.filter(series__in=self.series, start__range=within):
            value.series = self.series[value.series_id]
            if value.resolution == _Resolution.DAY:
                days[value.series_id, value.start.replace(day=1)].append(value.value)
            else:
                self._values[value.series_id, value.start] = value
        for (pk, month), shares in days.items():
            if len(shares) == Period.month_of(month).days:  # bills prefer the days, so their sum stands
                self._values[pk, month] = self._blank(self.series[pk], month, value=total(shares))

    def at(self, series: Series, start: date) -> SeriesValue | None:
        """Unsaved if it is the sum of a month's days."""
        return self._values.get((series.pk, start))

    def before(self, series: Series, start: date) -> SeriesValue | None:
        """A profile's share a year earlier, or the latest reference price."""
        if series.code != REFERENCE_SERIES:
            return self.at(series, years_after(start, -1))
        earlier = [value for (pk, day), value in self._values.items() if pk == series.pk and day < start]
        return max(earlier, key=lambda value: value.start, default=None)

    def figures(self, year: int) -> Iterator[Figure]:
        months = [month.start for month in days_of(year).months()]
        for series in self.series.values():
            is_reference = series.code == REFERENCE_SERIES
            for start in months[::3] if is_reference else months:
                before = self.before(series, start)
                if stored := self.at(series, start):
                    yield Figure(stored, State.ENTERED if stored.pk else State.SETTLED, before)
                elif is_reference or before:
                    state = State.AWAITED if is_reference else State.MISSING
                    yield Figure(self._blank(series, start), state, before)

    @staticmethod
    def _blank(series: Series, start: date, **fields: Decimal) -> SeriesValue:
        resolution = _Resolution.QUARTER if series.code == REFERENCE_SERIES else _Resolution.MONTH
        return SeriesValue(series=series, resolution=resolution, start=start, **fields)
