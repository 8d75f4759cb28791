"""Day weights: how the kWh between two readings are spread over the days."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import accumulate
from math import lcm

from common.memo import Memo
from common.messages import Message, message
from common.money import ZERO, total
from common.periods import DAY, Period, days_in_month
from engine.facts import Site
from engine.holds import CannotBillError, Reason
from engine.market import Market

ROOM_TEMPERATURE = Decimal(20)
HEATING_LIMIT = Decimal(12)
YEARS_TO_LOOK_BACK = 5
HEATING_DEGREES_A_YEAR = 3400  # a usual year in Austria's lowlands

# Weights only count in proportion; scaled by this, a month's share divides evenly among its days.
SCALE = lcm(28, 29, 30, 31)


class Weights:
    """`heating` maps each profile that goes by temperature to its daily weight for hot water.

    Estimating weights stand in for a missing day with that of an earlier year; bills never do.
    """

    def __init__(self, market: Market, heating: Mapping[str, Decimal], *, estimating: bool = False) -> None:
        self._market = market
        self.heating = heating
        self._estimating = estimating
        self._once = Memo()

    def of(self, site: Site, period: Period) -> Decimal:
        return self.running(site, period)[period.stop]

    def running(self, site: Site, period: Period) -> dict[date, Decimal]:
        """The weight that lies before each month of the period, and before its stop."""

        def work_out() -> dict[date, Decimal]:
            months = period.months()
            sums = accumulate((self._of_month_part(site, month) for month in months), initial=ZERO)
            return dict(zip([*(month.start for month in months), period.stop], sums, strict=True))

        return self._once(
            (site.profile, site.weather_station, site.later, period.start, period.stop), work_out
        )

    def _of_month_part(self, site: Site, part: Period) -> Decimal:
        if site.later:
            return total(
                self._of_month_part(its_site, days) * self._scale(its_site, among=site)
                for days, its_site in site.spells(part)
            )
        weigh = self._estimate if self._estimating else self._of_day
        return self._once(
            (site.profile, site.weather_station, part), lambda: total(weigh(site, day) for day in part)
        )

    def _scale(self, site: Site, *, among: Site) -> Decimal:
        """Heating degrees count as shares of a usual year where a place also has a profile in shares."""
        profiles = {among.profile, *(later.profile for _, later in among.later)}
        if site.profile not in self.heating or profiles <= self.heating.keys():
            return Decimal(1)
        return 100 * SCALE / (365 * self.heating[site.profile] + HEATING_DEGREES_A_YEAR)

    def _of_day(self, site: Site, day: date) -> Decimal:
        if (weight := self._known(site, day)) is None:
            raise CannotBillError(Reason.MISSING_CONSUMPTION, self._what_is_missing(site, day))
        return weight

    def _estimate(self, site: Site, day: date) -> Decimal:
        if (weight := self._of_some_year(site, day)) is not None:
            return weight
        if site.profile in self.heating:
            return self.heating[site.profile] + (ROOM_TEMPERATURE - HEATING_LIMIT)
        return Decimal(100 * SCALE // 365)

    def _of_some_year(self, site: Site, day: date) -> Decimal | None:
        for years in range(YEARS_TO_LOOK_BACK + 1):
            if (weight := self._known(site, day - 365 * years * DAY)) is not None:
                return weight
        return None

    def _known(self, site: Site, day: date) -> Decimal | None:
        if site.profile in self.heating:
            degrees = self._heating_degrees(site, day)
            return None if degrees is None else self.heating[site.profile] + degrees
        shares = self._market.series(f"profile:{site.profile}")
        if day in shares.daily:
            return shares.daily[day] * SCALE
        share = shares.monthly.get(day.replace(day=1))
        return None if share is None else share * (SCALE // days_in_month(day))

    def _heating_degrees(self, site: Site, day: date) -> Decimal | None:
        if not site.weather_station:
            return None
        temperature = self._market.series(f"temperature:{site.weather_station}").daily.get(day)
        if temperature is None:
            return None
        return ROOM_TEMPERATURE - temperature if temperature <= HEATING_LIMIT else ZERO

    def _what_is_missing(self, site: Site, day: date) -> Message:
        if site.profile not in self.heating:
            return message(
                "Load profile %(profile)s has no share for %(month)s",
                profile=site.profile,
                month=f"{day:%Y-%m}",
            )
        if not site.weather_station:
            return message("The metering point has a heating profile but no weather station")
        return message(
            "Weather station %(station)s has no temperature for %(day)s",
            station=site.weather_station,
            day=day,
        )
