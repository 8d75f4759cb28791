"""Prices, temperatures and load profiles as their publishers hand them out.

They never overwrite a stored value: where they differ, staff decide.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from common import readers
from common.messages import message
from common.money import round_half_up, total
from common.periods import days_in_month, month_start
from common.readers.wording import list_days
from common.tables import BadFileError, CellError, Clues, Text
from contracts.tariffs.models import Series, SeriesValue
from contracts.tariffs.series import series_named
from exchange.imports.importer import Importer, group_by
from exchange.imports.job import Question, Source
from exchange.imports.models import ProfileNumber, SeriesConflict, WeatherStation
from exchange.imports.series_values import compare_values, write_values
from exchange.imports.stations import StationNames

PLACES = 8


class _Published(Importer):
    def store_days(self, code: str, by_day: Mapping[date, Decimal], *, source: str) -> Series:
        series = series_named([code])[code]
        offered = [
            SeriesValue(
                series=series,
                resolution=SeriesValue.Resolution.DAY,
                start=day,
                value=round_half_up(value, places=PLACES),
                source=source,
            )
            for day, value in by_day.items()
        ]
        if not offered:
            return series
        found = compare_values(self, offered)
        disputed, found.different = found.different, []
        write_values(self, code, found)
        conflicts = [SeriesConflict(stored=old, offered=new.value, source=source) for old, new in disputed]
        SeriesConflict.objects.bulk_create(conflicts, ignore_conflicts=True)
        self.outcome.unchanged += len(disputed)
        if disputed:
            cause = message(
                "%(series)s is stored with other values for %(days)s. "
                "They stand unless staff accept the new ones.",
                series=code,
                days=list_days(old.start for old, _ in disputed),
            )
            self.warn(cause)
        return series


class Prices(_Published):
    kind = "prices"
    title = _("Exchange prices")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return isinstance(source.found, readers.DailyPrices)

    def store(self) -> None:
        prices = self.source.found
        assert isinstance(prices, readers.DailyPrices)
        self.outcome.warnings.extend(prices.warnings)
        self.store_days("epex_at", prices.by_day, source=prices.source)


class Temperatures(_Published):
    kind = "temperatures"
    title = _("Temperatures")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return isinstance(source.found, readers.Temperatures)

    def store(self) -> None:
        file = self.source.found
        assert isinstance(file, readers.Temperatures)
        self.outcome.warnings.extend(file.warnings)
        if self.job.choices.station:
            self._name_station(list(file.by_station))
        names = dict(WeatherStation.objects.values_list("number", "name"))
        for number, by_day in file.by_station.items():
            if number not in names:
                if len(file.by_station) == 1:
                    self.outcome.questions.add(Question.STATION)
                self.warn(message("Station %(number)s has no name, so it goes by its number.", number=number))
            self.store_days(f"temperature:{names.get(number, number)}", by_day, source=file.source)

    def _name_station(self, numbers: list[str]) -> None:
        if len(numbers) > 1:
            raise BadFileError.because(
                message("The file holds several stations. Please name them in the list of weather stations.")
            )
        try:
            name = StationNames().spelled(Text(max_length=60).parse(self.job.choices.station, Clues()))
        except CellError as error:
            raise BadFileError.because(error.cause) from error
        if other := WeatherStation.objects.filter(name=name).exclude(number=numbers[0]).first():
            raise BadFileError.because(
                message("%(name)s is the name of station %(number)s.", name=name, number=other.number)
            )
        WeatherStation.objects.update_or_create(number=numbers[0], defaults={"name": name})


class ProfileCodes(Importer):
    """The list that tells which of the clearing house's type numbers is H0, which G0, and so on."""

    kind = "profile_codes"
    title = _("Categories of load profiles")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return isinstance(source.found, readers.ProfileNames)

    def store(self) -> None:
        names = self.source.found
        assert isinstance(names, readers.ProfileNames)
        self.outcome.warnings.extend(names.warnings)
        known = dict(ProfileNumber.objects.values_list("number", "code"))
        for number, code in names.by_number.items():
            ProfileNumber.objects.update_or_create(number=number, defaults={"code": code})
            self.outcome.added += number not in known
            self.outcome.unchanged += known.get(number) == code
            self.outcome.corrected += known.get(number, code) != code


class Profiles(_Published):
    kind = "profiles"
    title = _("Load profiles")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return isinstance(source.found, readers.LoadProfiles | readers.NumberedProfiles)

    def store(self) -> None:
        file = self.source.found
        if isinstance(file, readers.NumberedProfiles):
            if not (codes := dict(ProfileNumber.objects.values_list("number", "code"))):
                raise BadFileError.because(
                    message("These profiles have only numbers. Please import their file of categories first.")
                )
            file = file.named(readers.ProfileNames(file.source, codes))
        assert isinstance(file, readers.LoadProfiles)
        self.outcome.warnings.extend(file.warnings)
        for [(code, by_day)] in self.in_batches(list(file.by_code.items()), 1):
            series = self.store_days(f"profile:{code}", by_day, source=file.source)
            self._replace_approximations(series, by_day, source=file.source)

    def _replace_approximations(self, series: Series, by_day: Mapping[date, Decimal], *, source: str) -> None:
        """Billing now goes by these days, and must no longer call their months approximate."""
        days = group_by(by_day, month_start)
        whole = [month for month in days if len(days[month]) == days_in_month(month)]
        months = list(series.values.filter(is_default=True, start__in=whole))
        for month in months:
            month.value = round_half_up(total(by_day[day] for day in days[month.start]), places=PLACES)
            month.is_default, month.source = False, source
        self.author.update(months, ["value", "is_default", "source"])
