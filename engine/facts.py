"""Everything that the engine knows about one contract."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from common.money import ZERO
from common.periods import DAY, Period
from engine import dated
from engine.lines import Line
from engine.price_rules import Anchors
from engine.tariffs import Tariff

SOCIAL_PROFILES = ("H0", "HA", "HF", "L0", "L1", "L2")  # ElWG, Anlage VI
RESIDENTS_WITHOUT_CREDIT = 3


class LevyStatus(StrEnum):
    """How much of the renewables levies a household pays, the least first."""

    EXEMPT = "exempt"
    CAPPED = "capped"
    FULL = "full"

    @classmethod
    def best(cls, granted: "Iterable[LevyStatus]") -> "LevyStatus":
        return min(granted, key=list(cls).index, default=cls.FULL)


class GridMode(StrEnum):
    CALCULATED = "calculated"
    PASSED = "passed"
    SEPARATE = "separate"


class Terms(NamedTuple):
    """What holds from a day on, until the next terms."""

    valid_from: date
    tariff: Tariff
    monthly: bool = False
    e_communication: bool = True
    direct_debit: bool = True
    kombi: bool = False
    prices_of: date | None = None  # names the price version that was on offer when the tariff was taken


class FreeDays(NamedTuple):
    days: int
    year: int = 1
    deferred: bool = False


class Reading(NamedTuple):
    meter: str
    day: date
    value: Decimal
    reason: str
    factor: Decimal | None = None
    digits: int | None = None
    origin: str = "operator"

    @property
    def opens_day(self) -> bool:
        return self.reason in ("start", "install")

    @property
    def boundary(self) -> date:
        """The day at whose beginning the reading stands."""
        return self.day if self.opens_day else self.day + DAY


class MeterDay(NamedTuple):
    kwh: Decimal
    complete: bool = True
    quality: int = 1
    midday_kwh: Decimal | None = None
    peak_kw: Decimal | None = None
    stated_kwh: Decimal | None = None
    has_negative: bool = False
    estimated_by: str = ""  # the method, where staff have estimated the day


class Site(NamedTuple):
    """The place of supply at the contract's start. `later` says what it is like from other days on."""

    grid_area: str
    postcode: str
    profile: str
    weather_station: str = ""
    later: "tuple[tuple[date, Site], ...]" = ()

    def on(self, day: date) -> "Site":
        return dated.value_on(day, self._replace(later=()), dict(self.later)) if self.later else self

    def spells(self, period: Period) -> "list[tuple[Period, Site]]":
        if not self.later:
            return [(period, self)]
        return dated.spells(period, self._replace(later=()), dict(self.later))

    def social_days(self, period: Period) -> list[Period]:
        """The parts of `period` with a load profile that can have the social tariff."""
        later = {day: site.profile in SOCIAL_PROFILES for day, site in self.later}
        return [
            days for days, listed in dated.spells(period, self.profile in SOCIAL_PROFILES, later) if listed
        ]


@dataclass(slots=True)
class Meter:
    """`smart_from` is the first day with remote values, or None without a smart meter.

    `earlier_kwh` stands for the values between the contract's start and those in `days`. Only what
    is finer than a Wh matters of it, because the running total is rounded to Wh.
    `type_changes` are the later days on which remote values stop (False) or resume (True).
    """

    smart_from: date | None = None
    readings: Sequence[Reading] = ()
    days: Mapping[date, MeterDay] = field(default_factory=dict)
    earlier_kwh: Decimal = ZERO
    type_changes: Mapping[date, bool] = field(default_factory=dict)

    def is_smart_on(self, day: date) -> bool:
        return dated.value_on(day, False, self._types)

    def spells(self, period: Period) -> list[tuple[Period, bool]]:
        """The parts of `period`, each with whether the meter sends values in it."""
        return dated.spells(period, False, self._types)

    @property
    def _types(self) -> Mapping[date, bool]:
        return {self.smart_from: True, **self.type_changes} if self.smart_from else {}


class GroupShare(NamedTuple):
    """The kWh, by day, that one sharing group matched for a contract."""

    group: str
    price: Decimal
    kwh: Mapping[date, Decimal]


class Sharing(NamedTuple):
    """`waiting` are the days on which the contract is a member but that are not allocated yet."""

    shares: Sequence[GroupShare] = ()
    waiting: Sequence[date] = ()


class OperatorInvoice(NamedTuple):
    number: str
    period: Period
    lines: Sequence[Line]


@dataclass(slots=True)
class Contract:
    """`grid`, `feed_in_price`, `supply` and `feed_in_vat` hold at the start; each has its `_changes`."""

    number: str
    signed: date
    start: date
    terms: Sequence[Terms]  # oldest first, the first from `start`
    site: Site
    annual_kwh: Decimal
    meter: Meter = field(default_factory=Meter)
    stop: date | None = None  # the day after the last
    ended_for_arrears: bool = False
    grid: GridMode = GridMode.CALCULATED
    binding: bool = False
    extra_free_days: Sequence[FreeDays] = ()  # from a bonus package or granted by staff
    social: Sequence[Period] = ()
    postponed: Mapping[tuple[str, date], date] = field(default_factory=dict)  # by tariff code and version
    interim_stops: Sequence[date] = ()  # where the customer asked for an interim invoice
    billed: Sequence[Period] = ()  # oldest first
    released: Mapping[Period, Decimal] = field(default_factory=dict)  # kWh that staff found right
    operator_invoices: Sequence[OperatorInvoice] = ()
    sharing: Sharing = field(default_factory=Sharing)
    feed_in_price: Decimal | None = None
    supply: "Contract | None" = None
    feed_in_vat: str = "exempt"
    grid_changes: Mapping[date, GridMode] = field(default_factory=dict)
    feed_in_price_changes: Mapping[date, Decimal | None] = field(default_factory=dict)
    supply_changes: "Mapping[date, Contract | None]" = field(default_factory=dict)
    feed_in_vat_changes: Mapping[date, str] = field(default_factory=dict)
    billed_elsewhere: Period | None = None  # the first of `billed`, if another system has billed it
    residents: Mapping[date, int] = field(default_factory=dict)  # from a day on
    levy_changes: Mapping[date, LevyStatus] = field(default_factory=dict)
    withdrawn: bool = False

    @property
    def anchors(self) -> Anchors:
        return Anchors(self.signed, self.start)

    @property
    def gas(self) -> bool:
        return self.terms[0].tariff.gas

    @property
    def feed_in(self) -> bool:
        return self.terms[0].tariff.feed_in

    @property
    def open_from(self) -> date:
        """The first day that is not billed."""
        return self.billed[-1].stop if self.billed else self.start

    @property
    def free_days(self) -> list[FreeDays]:
        """Those of the tariff are settled at signing; a change of tariff neither ends nor restarts them."""
        tariff = self.terms[0].tariff
        if tariff.free_days and (self.binding or not tariff.free_days_need_binding):
            return [FreeDays(tariff.free_days, deferred=tariff.free_days_deferred), *self.extra_free_days]
        return list(self.extra_free_days)

    def terms_on(self, day: date) -> Terms:
        return next((terms for terms in reversed(self.terms) if terms.valid_from <= day), self.terms[0])

    def grid_spells(self, period: Period) -> list[tuple[Period, GridMode]]:
        return dated.spells(period, self.grid, self.grid_changes)

    def supply_spells(self, period: Period) -> "list[tuple[Period, Contract | None]]":
        return dated.spells(period, self.supply, self.supply_changes)

    def vat_spells(self, period: Period) -> list[tuple[Period, str]]:
        return dated.spells(period, self.feed_in_vat, self.feed_in_vat_changes)

    def social_days(self, period: Period) -> list[Period]:
        """The parts of `period` with a right to the social tariff and a load profile that can have it."""
        rights = (days for right in self.social if (days := right & period))
        return [part for days in rights for part in self.site.social_days(days)]

    def levy_spells(self, period: Period) -> list[tuple[Period, LevyStatus]]:
        return dated.spells(period, LevyStatus.FULL, self.levy_changes)

    def reliefs_on(self, day: date) -> dict[str, str]:
        """What lowers the cost on that day. `social` gives the residents who get a credit."""
        days, reliefs = Period.inclusive(day, day), {}
        if self.social_days(days):
            reliefs["social"] = str(max(dated.value_on(day, 0, self.residents) - RESIDENTS_WITHOUT_CREDIT, 0))
        [(_, levies)], [(_, grid)] = self.levy_spells(days), self.grid_spells(days)
        if levies is not LevyStatus.FULL and grid is not GridMode.SEPARATE:
            reliefs["levies"] = levies.value
        return reliefs
