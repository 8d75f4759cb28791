from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import Addressed, MasterData
from common.framework.fields import IdentifierField
from common.framework.formats import number, short_date
from common.framework.revocable import Revocable
from common.framework.validators import validate_metering_point
from common.intervals import DayValues, from_kwh, slots_in_day, unpack
from contracts.tariffs.models import Commodity, Direction, GridArea


class SiteValues(NamedTuple):
    profile: str
    grid_area_id: int
    weather_station: str


class MeteringPoint(MasterData, Addressed):
    """A place where energy is measured. It outlasts its meters and its customers.

    Profile, grid area and weather station are those from the beginning, and `smart_since` is the first day
    with a smart meter. What has changed since is in `PointChange`; prefetch `changes` to ask many points.
    """

    number = IdentifierField(
        _("metering point"), max_length=33, unique=True, validators=[validate_metering_point]
    )
    commodity = models.CharField(
        _("commodity"), max_length=11, choices=Commodity, default=Commodity.ELECTRICITY
    )
    direction = models.CharField(_("direction"), max_length=7, choices=Direction, default=Direction.SUPPLY)
    grid_area = models.ForeignKey(GridArea, models.PROTECT, verbose_name=_("grid area"))
    profile = IdentifierField(_("load profile"), max_length=10, default="H0")
    smart_meter = models.BooleanField(_("smart meter"), default=False)
    smart_since = models.DateField(
        _("smart meter since"),
        null=True,
        blank=True,
        help_text=_("Empty if it was there from the beginning."),
    )
    weather_station = models.CharField(_("weather station"), max_length=60, blank=True)
    forecast_kwh = models.DecimalField(
        _("operator's forecast, kWh a year"), max_digits=12, decimal_places=3, null=True, blank=True
    )
    amperes = models.PositiveSmallIntegerField(_("fuse, A"), null=True, blank=True)

    _assumed_changes: "list[PointChange] | None" = None

    class Meta:
        verbose_name = _("metering point")
        verbose_name_plural = _("metering points")

    def __str__(self) -> str:
        return self.number

    def is_smart_on(self, day: date) -> bool:
        if not self.smart_meter or day < (self.smart_since or day):
            return False
        types = [c for c in self._changes_until(day) if c.smart_meter is not None]
        return (
            not types or types[-1].valid_from < (self.smart_since or date.min) or bool(types[-1].smart_meter)
        )

    def on(self, day: date) -> SiteValues:
        values = SiteValues(self.profile, self.grid_area_id, self.weather_station)
        for change in self._changes_until(day):
            values = change.laid_over(values)
        return values

    @property
    def all_changes(self) -> "list[PointChange]":
        """Oldest first."""
        if self._assumed_changes is not None:
            return self._assumed_changes
        return list(self.changes.all()) if self.pk else []

    def assume_changes(self, changes: "Iterable[PointChange]") -> None:
        """From now on this object answers as if it had these changes, which need not be saved."""
        self._assumed_changes = sorted(changes, key=lambda change: change.valid_from)

    def _changes_until(self, day: date) -> "list[PointChange]":
        return [change for change in self.all_changes if change.valid_from <= day]


class PointChange(MasterData):
    """What is different at a metering point from a day on; an empty field stays as it was."""

    NAMES = ("profile", "grid_area", "smart_meter", "weather_station")

    metering_point = models.ForeignKey(
        MeteringPoint, models.CASCADE, related_name="changes", verbose_name=_("metering point")
    )
    valid_from = models.DateField(_("valid from"))
    profile = IdentifierField(_("load profile"), max_length=10, blank=True)
    grid_area = models.ForeignKey(
        GridArea, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("grid area")
    )
    smart_meter = models.BooleanField(_("smart meter"), null=True, blank=True)
    weather_station = models.CharField(_("weather station"), max_length=60, blank=True)

    class Meta:
        ordering = ["valid_from"]
        verbose_name = _("change to a metering point")
        verbose_name_plural = _("changes to the metering point")
        constraints = [
            models.UniqueConstraint(fields=["metering_point", "valid_from"], name="one_point_change_per_day")
        ]

    def __str__(self) -> str:
        return f"{self.metering_point}, {short_date(self.valid_from)}"

    @property
    def names(self) -> list[str]:
        """The values that it sets."""
        return [name for name in self.NAMES if self.serializable_value(name) not in (None, "")]

    def laid_over(self, before: SiteValues) -> SiteValues:
        return SiteValues(
            self.profile or before.profile,
            self.grid_area_id or before.grid_area_id,
            self.weather_station or before.weather_station,
        )


class Meter(MasterData):
    metering_point = models.ForeignKey(
        MeteringPoint, models.PROTECT, related_name="meters", verbose_name=_("metering point")
    )
    number = models.CharField(_("meter number"), max_length=40)
    digits = models.PositiveSmallIntegerField(
        _("digits"),
        null=True,
        blank=True,
        validators=[MinValueValidator(3), MaxValueValidator(10)],
        help_text=_("Before the decimal mark. With this, a falling register counts as rolled over."),
    )

    class Meta:
        verbose_name = _("meter")
        verbose_name_plural = _("meters")
        constraints = [
            models.UniqueConstraint(fields=["metering_point", "number"], name="meter_once_per_point")
        ]

    def __str__(self) -> str:
        return f"{self.number} ({self.metering_point})"


class Reading(Revocable, MasterData):
    class Reason(models.TextChoices):
        START = "start", _("start of supply")
        ANNUAL = "annual", _("annual reading")
        INTERIM = "interim", _("interim reading")
        REMOVAL = "removal", _("meter removed")
        INSTALL = "install", _("meter installed")
        END = "end", _("end of supply")

    class Origin(models.TextChoices):
        OPERATOR = "operator", _("read by the grid operator")
        CUSTOMER = "customer", _("read by the customer")
        REMOTE = "remote", _("read remotely")
        ESTIMATED = "estimated", _("estimated")

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="readings", verbose_name=_("meter"))
    day = models.DateField(
        _("date"),
        help_text=_("A start or install reading stands at this day's beginning, others at its end."),
    )
    value = models.DecimalField(
        _("register"), max_digits=14, decimal_places=4, validators=[MinValueValidator(0)]
    )
    reason = models.CharField(_("occasion"), max_length=7, choices=Reason)
    origin = models.CharField(_("origin"), max_length=9, choices=Origin, default=Origin.OPERATOR)
    factor = models.DecimalField(
        _("conversion factor"),
        max_digits=11,
        decimal_places=6,
        null=True,
        blank=True,
        help_text=_("kWh for each unit of the register since the reading before. Needed for gas."),
    )

    class Meta:
        verbose_name = _("reading")
        verbose_name_plural = _("readings")
        constraints = [
            models.UniqueConstraint(
                fields=["meter", "day", "reason"],
                condition=Q(taken_back_on=None),
                name="one_reading_per_occasion",
            ),
            models.CheckConstraint(condition=Q(value__gte=0), name="register_not_negative"),
            models.CheckConstraint(
                condition=Q(factor=None) | Q(factor__gt=0),
                name="factor_above_zero",
                violation_error_message=_("The conversion factor must be above zero."),
            ),
        ]

    def __str__(self) -> str:
        return f"{short_date(self.day)}: {number(self.value)}"

    def clean(self) -> None:
        digits = self.meter.digits if hasattr(self, "meter") else None
        if digits and (self.value or 0) >= 10**digits:
            raise ValidationError({"value": _("This meter has only %s digits.") % digits})


class PackedDay(models.Model):
    """One day's values in one row; `common.intervals` has the format."""

    metering_point = models.ForeignKey(
        MeteringPoint, models.PROTECT, db_index=False, verbose_name=_("metering point")
    )
    day = models.DateField(_("day"))
    minutes = models.PositiveSmallIntegerField(_("minutes for each value"))
    packed = models.BinaryField()
    qualities = models.BinaryField(default=b"")
    kwh = models.DecimalField("kWh", max_digits=15, decimal_places=6)
    stated_kwh = models.DecimalField(
        _("the day's own value, kWh"), max_digits=15, decimal_places=6, null=True
    )
    stored_at = models.DateTimeField(_("stored"), default=timezone.now)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.metering_point} {short_date(self.day)}"

    def unpacked(self) -> DayValues:
        return DayValues(
            day=self.day,
            minutes=self.minutes,
            values=unpack(bytes(self.packed), count=slots_in_day(self.day, self.minutes)),
            qualities=bytes(self.qualities),
            stated_total=None if self.stated_kwh is None else from_kwh(self.stated_kwh),
        )


class IntervalDay(PackedDay):
    """The values in force, with what billing needs to know of them, so that it never unpacks them.

    A day with gaps is still `complete` if its own value is known, and `kwh` is then that value.
    """

    complete = models.BooleanField(_("complete"))
    quality = models.PositiveSmallIntegerField(_("quality"), choices=[(n, f"L{n}") for n in (1, 2, 3)])
    midday_kwh = models.DecimalField(_("kWh from 10:00 to 16:00"), max_digits=15, decimal_places=6, null=True)
    peak_kw = models.DecimalField(_("highest load, kW"), max_digits=15, decimal_places=3)
    finer_than_wh = models.BooleanField()
    has_negative = models.BooleanField(null=True)  # None on days that were stored before this was noted

    class Meta:
        verbose_name = _("day of meter values")
        verbose_name_plural = _("meter values")
        constraints = [models.UniqueConstraint(fields=["metering_point", "day"], name="one_row_per_day")]
        indexes = [
            models.Index(
                fields=["metering_point"], condition=Q(finer_than_wh=True), name="days_finer_than_wh"
            )
        ]


class SupersededDay(PackedDay):
    """A day's values as they were before a correction."""

    superseded_at = models.DateTimeField(_("corrected"), default=timezone.now)

    class Meta:
        verbose_name = _("corrected day")
        verbose_name_plural = _("corrected days")
        indexes = [models.Index(fields=["metering_point", "day"], name="superseded_by_day")]


class EstimatedDay(Revocable):
    """Stands in for a smart meter's day for as long as that is missing, incomplete or unreliable."""

    class Method(models.TextChoices):
        NEIGHBOURS = "neighbours", _("mean of the measured days in the week before and after")
        PROFILE = "profile", _("yearly use and load profile")

    metering_point = models.ForeignKey(MeteringPoint, models.PROTECT, verbose_name=_("metering point"))
    day = models.DateField(_("day"))
    kwh = models.DecimalField("kWh", max_digits=12, decimal_places=3)
    midday_kwh = models.DecimalField(_("kWh from 10:00 to 16:00"), max_digits=12, decimal_places=3, null=True)
    method = models.CharField(_("method"), max_length=10, choices=Method)

    class Meta:
        default_permissions = ()
        verbose_name = _("estimated day")
        verbose_name_plural = _("estimated days")
        constraints = [
            models.UniqueConstraint(
                fields=["metering_point", "day"], condition=Q(taken_back_on=None), name="one_estimate_per_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.metering_point} {short_date(self.day)}"
