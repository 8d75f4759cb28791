from datetime import date

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.formats import month, number, short_date
from common.periods import DAY, Period, month_start


def quarter_name(day: date) -> str:
    return f"Q{(day.month + 2) // 3} {day.year}"


class Series(MasterData):
    """An exchange price, an index, a station's temperatures (`temperature:…`) or a profile (`profile:…`)."""

    code = models.CharField(_("code"), max_length=80, unique=True)
    name = models.CharField(_("name"), max_length=100, blank=True)
    unit = models.CharField(_("unit"), max_length=20, blank=True)
    source = models.TextField(
        _("what it is and where it is published"), blank=True, help_text=_("Product sheets print it.")
    )
    source_en = models.TextField(_("what it is and where it is published, in English"), blank=True)
    invented = models.BooleanField(
        _("invented"), default=False, help_text=_("The values are made up, and documents say so.")
    )
    successor = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("successor"),
        help_text=_("Continues a discontinued index after its last month."),
    )
    chain_factor = models.DecimalField(
        _("chain factor"),
        max_digits=12,
        decimal_places=6,
        null=True,
        blank=True,
        help_text=_("The successor's value times this gives the old index."),
    )

    class Meta:
        ordering = ["code"]
        verbose_name = _("series")
        verbose_name_plural = _("market series")
        constraints = [
            models.CheckConstraint(
                condition=Q(successor=None) | Q(chain_factor__isnull=False, chain_factor__gt=0),
                name="successor_has_chain_factor",
                violation_error_message=_("A successor needs a chain factor above zero."),
            )
        ]

    def __str__(self) -> str:
        kind, _colon, subject = self.code.partition(":")
        if kind == "temperature":
            return gettext("Temperature, %s") % (self.name or subject)
        return self.name or (gettext("Load profile") + f" {subject}" if kind == "profile" else self.code)


class SeriesValue(MasterData):
    class Resolution(models.TextChoices):
        DAY = "day", _("day")
        MONTH = "month", _("month")
        QUARTER = "quarter", _("quarter")

    series = models.ForeignKey(Series, models.PROTECT, related_name="values", verbose_name=_("series"))
    resolution = models.CharField(_("holds for a"), max_length=7, choices=Resolution)
    start = models.DateField(_("first day"))
    value = models.DecimalField(_("value"), max_digits=15, decimal_places=8)
    source = models.CharField(_("source"), max_length=200, blank=True)
    is_default = models.BooleanField(
        _("approximation"), default=False, help_text=_("Shipped with the product; an import replaces it.")
    )

    class Meta:
        verbose_name = _("series value")
        verbose_name_plural = _("series values")
        constraints = [
            models.UniqueConstraint(fields=["series", "resolution", "start"], name="one_value_per_period"),
            models.CheckConstraint(
                condition=Q(resolution="day")
                | Q(resolution="month", start__day=1)
                | Q(resolution="quarter", start__day=1, start__month__in=[1, 4, 7, 10]),
                name="value_starts_its_period",
                violation_error_message=_("Give the first day of the month or quarter."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.series}, {self.period_in_words}"

    @property
    def period_in_words(self) -> str:
        return {"month": month, "quarter": quarter_name}.get(self.resolution, short_date)(self.start)

    @property
    def with_unit(self) -> str:
        return f"{number(self.value)} {self.series.unit}".strip()

    @property
    def period(self) -> Period:
        months = {"month": 1, "quarter": 3}.get(self.resolution)
        return Period(self.start, month_start(self.start, months) if months else self.start + DAY)

    @property
    def period_name(self) -> str:
        start: date = self.start
        names = {"month": f"{start:%Y-%m}", "quarter": f"{start.year}-Q{(start.month + 2) // 3}"}
        return names.get(self.resolution, start.isoformat())


class ClosedTradingDay(MasterData):
    """A weekday without trading that is no TARGET holiday."""

    day = models.DateField(_("day"), unique=True)

    class Meta:
        ordering = ["-day"]
        verbose_name = _("day without trading")
        verbose_name_plural = _("days without trading")

    def __str__(self) -> str:
        return short_date(self.day)


class HeatingProfile(MasterData):
    """A load profile that goes by temperature, not by shares."""

    code = models.CharField(_("code"), max_length=10, unique=True)
    hot_water_weight = models.DecimalField(
        _("weight for hot water"),
        max_digits=5,
        decimal_places=2,
        help_text=_("Added to each day's heating degrees."),
    )

    class Meta:
        verbose_name = _("heating profile")
        verbose_name_plural = _("heating profiles")
        constraints = [
            models.CheckConstraint(condition=Q(hot_water_weight__gte=0), name="weight_not_negative")
        ]

    def __str__(self) -> str:
        return self.code
