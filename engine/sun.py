"""Day weights for the forecast of a producer. No bill uses them."""

from datetime import date
from decimal import Decimal

from common.periods import days_in_month
from engine.facts import Site
from engine.weights import SCALE, Weights

# Rounded percentages of a year's yield, from January on, for a roof in Austria's lowlands.
_MONTHLY_SHARES = tuple(
    map(Decimal, ("3", "5", "8.5", "11.5", "12.5", "13", "13", "12", "9", "6.5", "3.5", "2.5"))
)
_OF_PRODUCERS = "E"
_WATER_WIND_AND_BIOGAS = "E0"


class SunWeights(Weights):
    """They follow the sun, unless a producer's own profile is entered or it has another source."""

    def _estimate(self, site: Site, day: date) -> Decimal:
        has_own = site.profile.startswith(_OF_PRODUCERS) and self._of_some_year(site, day) is not None
        if has_own or site.profile == _WATER_WIND_AND_BIOGAS:
            return super()._estimate(site, day)
        return _MONTHLY_SHARES[day.month - 1] * (SCALE // days_in_month(day))
