"""The table of grid fees and levies."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from common.memo import Memo
from common.messages import message
from common.periods import FOREVER, Period
from engine.facts import Site
from engine.holds import CannotBillError, Reason

HOUSEHOLD_PROFILES = ("H0", "HA", "HF")


class Rate(NamedTuple):
    gas: bool
    component: str
    period: Period
    value: Decimal
    unit: str
    area: str = ""  # all areas if empty
    postcodes: tuple[str, str] | None = None
    applies_to: str = "all"
    confidence: str = "confirmed"

    @property
    def precedence(self) -> tuple[bool, bool, bool, date]:
        """Of several rows for a day, the narrowest applies, and of equals the latest."""
        return bool(self.postcodes), bool(self.area), self.applies_to != "all", self.period.start

    def applies(self, site: Site) -> bool:
        classes = (
            "all",
            "interruptible" if site.profile.startswith("U") else "standard",
            "household" if site.profile in HOUSEHOLD_PROFILES else "non_household",
        )
        return (
            self.applies_to in classes
            and self.area in ("", site.grid_area)
            and (not self.postcodes or self.postcodes[0] <= site.postcode <= self.postcodes[1])
        )


class RateSpan(NamedTuple):
    period: Period
    rate: Rate


class RateTable:
    """With `known_until` it serves estimates: the latest rate known by that day is carried forward."""

    def __init__(self, rates: Iterable[Rate], *, known_until: date | None = None) -> None:
        self.rates = sorted(_until_superseded(list(rates)), key=lambda rate: rate.precedence, reverse=True)
        self._known_until = known_until
        self.once = Memo()

    def scope(self, *, gas: bool, site: Site) -> frozenset[int]:
        """Which rows apply. Sites of one scope have the same rates."""
        return self.once(
            (gas, site.grid_area, site.profile, site.postcode),
            lambda: frozenset(
                n for n, rate in enumerate(self.rates) if rate.gas == gas and rate.applies(site)
            ),
        )

    def scopes(self, *, gas: bool, site: Site, period: Period) -> Hashable:
        """Equal for all sites that have the same rates on each day of `period`."""
        return tuple((days, self.scope(gas=gas, site=its_site)) for days, its_site in site.spells(period))

    def needed(self, component: str, *, gas: bool, site: Site, period: Period) -> list[RateSpan]:
        spans = self.optional(component, gas=gas, site=site, period=period)
        reached = period.start
        for span in spans:
            if span.period.start == reached:
                reached = span.period.stop
        if reached < period.stop:
            detail = message(
                "No rate for %(component)s (area %(area)s, profile %(profile)s) on %(day)s",
                component=component,
                area=site.on(reached).grid_area,
                profile=site.on(reached).profile,
                day=reached,
            )
            raise CannotBillError(Reason.MISSING_RATE, detail)
        return spans

    def check_not_run_out(self, component: str, *, gas: bool, site: Site, period: Period) -> None:
        """Holds the bill for a day without an optional rate, if the place's last one was not 0."""
        for days, its_site in site.spells(period):
            rows = self._rows(component, gas, its_site)
            for part in days.cut(row.period.stop for row in rows):
                ended = [row for row in rows if row.period.stop <= part.start]
                last = max(ended, key=lambda row: row.period.stop, default=None)
                if last and last.value and not self._on(part.start, rows):
                    detail = message(
                        "The rate for %(component)s (area %(area)s, postcode %(postcode)s) ran out on "
                        "%(day)s. Enter the next one, or a rate of 0 if it has ended",
                        component=component,
                        area=its_site.grid_area,
                        postcode=its_site.postcode,
                        day=last.period.last,
                    )
                    raise CannotBillError(Reason.MISSING_RATE, detail)

    def optional(self, component: str, *, gas: bool, site: Site, period: Period) -> list[RateSpan]:
        """The parts of `period` that have a rate."""
        spans = []
        for days, its_site in site.spells(period):
            if rows := self._rows(component, gas, its_site):
                parts = days.cut(day for row in rows for day in (row.period.start, row.period.stop))
                spans += [RateSpan(part, rate) for part in parts if (rate := self._on(part.start, rows))]
        return spans

    def _rows(self, component: str, gas: bool, site: Site) -> list[Rate]:
        scope = self.scope(gas=gas, site=site)
        return self.once(scope, lambda: self._by_component(scope)).get(component, [])

    def _by_component(self, scope: frozenset[int]) -> dict[str, list[Rate]]:
        rows = defaultdict(list)
        for n in sorted(scope):
            rows[self.rates[n].component].append(self.rates[n])
        return rows

    def _on(self, day: date, rows: list[Rate]) -> Rate | None:
        if self._known_until:
            day = min(day, self._known_until)
            day = max((min(day, row.period.last) for row in rows if row.period.start <= day), default=day)
        for row in rows:
            if day in row.period:
                return row
        return None


def _until_superseded(rates: list[Rate]) -> Iterator[Rate]:
    """A rate with no last day ends where the next one for the same places begins."""

    def subject(rate: Rate) -> Hashable:
        return rate.gas, rate.component, rate.area, rate.postcodes, rate.applies_to

    starts = defaultdict(list)
    for rate in rates:
        starts[subject(rate)].append(rate.period.start)
    for rate in rates:
        if rate.period.stop < FOREVER:
            yield rate
            continue
        stop = min((start for start in starts[subject(rate)] if start > rate.period.start), default=FOREVER)
        yield rate._replace(period=Period(rate.period.start, stop))
