from functools import cached_property

from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Series

PREFIX = "temperature:"


class StationNames:
    """Temperatures are found by the station's name, so `Linz` must not stand beside `linz`."""

    def spelled(self, name: str) -> str:
        return name and self._known.setdefault(name.casefold(), name)

    @cached_property
    def _known(self) -> dict[str, str]:
        of_points = MeteringPoint.objects.values_list("weather_station", flat=True).distinct()
        codes = Series.objects.filter(code__startswith=PREFIX).values_list("code", flat=True)
        return {
            name.casefold(): name for name in (*of_points, *(code.removeprefix(PREFIX) for code in codes))
        }
