from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.formats import short_date
from common.framework.validators import validate_postcode
from common.periods import Period


class Commodity(models.TextChoices):
    ELECTRICITY = "electricity", _("electricity")
    GAS = "gas", _("gas")


class GridArea(MasterData):
    code = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=100)
    state = models.CharField(_("federal state"), max_length=30)
    operator = models.CharField(_("main grid operator"), max_length=100, blank=True)
    operator_numbers = models.CharField(
        _("operator numbers"),
        max_length=200,
        blank=True,
        help_text=_("How this area's metering points begin, separated by commas."),
    )
    fault_phone = models.CharField(_("phone number for power cuts"), max_length=40, blank=True)

    class Meta:
        ordering = ["name"]
        verbose_name = _("grid area")
        verbose_name_plural = _("grid areas")

    def __str__(self) -> str:
        return self.name


class Rate(MasterData):
    """A grid fee, a levy, or a figure set by law. Net."""

    class Component(models.TextChoices):
        USAGE = "usage", _("Grid usage")
        USAGE_SUMMER = "usage_summer", _("Grid usage, summer rate")
        USAGE_ZONE_1 = "usage_zone_1", _("Grid usage, zone 1")
        USAGE_ZONE_2 = "usage_zone_2", _("Grid usage, zone 2")
        USAGE_ZONE_3 = "usage_zone_3", _("Grid usage, zone 3")
        USAGE_ZONE_4 = "usage_zone_4", _("Grid usage, zone 4")
        LOSS = "loss", _("Grid loss")
        FLAT = "flat", _("Grid usage, flat fee")
        METER = "meter", _("Metering fee")
        INTERIM = "interim", _("Operator's fee for an interim invoice")
        ELECTRICITY_TAX = "electricity_tax", _("Electricity tax")
        RENEWABLES_FLAT = "renewables_flat", _("Renewables flat charge")
        RENEWABLES_FIXED = "renewables_fixed", _("Renewables levy, fixed part")
        RENEWABLES_USAGE = "renewables_usage", _("Renewables levy on grid usage")
        RENEWABLES_LOSS = "renewables_loss", _("Renewables levy on grid loss")
        MUNICIPAL = "municipal", _("Municipal levy")
        GAS_TAX = "gas_tax", _("Natural gas tax")
        CO2 = "co2", _("CO2 price")
        CALORIFIC_VALUE = "calorific_value", _("Calorific value")
        SOCIAL_PRICE = "social_price", _("Social tariff, price")
        SOCIAL_QUOTA = "social_quota", _("Social tariff, yearly quota")
        SOCIAL_RESIDENT = "social_resident", _("Social tariff, credit for a further resident")
        RENEWABLES_CAP = "renewables_cap", _("Cap on the renewables levies")

    class AppliesTo(models.TextChoices):
        ALL = "all", _("all")
        STANDARD = "standard", _("not interruptible")
        INTERRUPTIBLE = "interruptible", _("interruptible")
        HOUSEHOLD = "household", _("households")
        NON_HOUSEHOLD = "non_household", _("all but households")

    class Unit(models.TextChoices):
        PER_KWH = "ct/kWh", "ct/kWh"
        PER_MONTH = "EUR/month", _("EUR/month")
        PER_YEAR = "EUR/year", _("EUR/year")
        ONCE = "EUR", "EUR"
        PERCENT = "%", "%"
        PERCENT_OF_ENERGY = "% energy", _("percent of energy")
        PERCENT_OF_GRID = "% grid", _("percent of grid fees")
        PER_CUBIC_METRE = "ct/Nm3", "ct/Nm³"
        CALORIFIC = "kWh/Nm3", "kWh/Nm³"
        QUOTA = "kWh/year", _("kWh/year")

    class Confidence(models.TextChoices):
        CONFIRMED = "confirmed", _("confirmed")
        SINGLE = "single", _("one source")
        ASSUMED = "assumed", _("assumed")

    commodity = models.CharField(_("commodity"), max_length=11, choices=Commodity)
    component = models.CharField(_("component"), max_length=20, choices=Component)
    area = models.ForeignKey(
        GridArea,
        models.PROTECT,
        null=True,
        blank=True,
        verbose_name=_("grid area"),
        help_text=_("Empty for all areas."),
    )
    first_postcode = models.CharField(
        _("from postcode"), max_length=4, blank=True, validators=[validate_postcode]
    )
    last_postcode = models.CharField(
        _("to postcode"), max_length=4, blank=True, validators=[validate_postcode]
    )
    applies_to = models.CharField(_("applies to"), max_length=13, choices=AppliesTo, default=AppliesTo.ALL)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(
        _("last day"),
        null=True,
        blank=True,
        help_text=_("Empty for a levy with no known end. It then applies until the next rate begins."),
    )
    value = models.DecimalField(_("value"), max_digits=12, decimal_places=4)
    unit = models.CharField(_("unit"), max_length=9, choices=Unit)
    confidence = models.CharField(
        _("confidence"), max_length=9, choices=Confidence, default=Confidence.CONFIRMED
    )

    class Meta:
        ordering = ["commodity", "component", "area__name", "-first_day"]
        verbose_name = _("rate")
        verbose_name_plural = _("grid fees and levies")
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day__gte=F("first_day")),
                name="rate_has_days",
                violation_error_message=_("The last day is before the first."),
            ),
            models.CheckConstraint(
                condition=Q(first_postcode="", last_postcode="")
                | Q(first_postcode__gt="", last_postcode__gte=F("first_postcode")),
                name="rate_has_postcodes_in_order",
                violation_error_message=_("Give both postcodes, the lower one first, or neither."),
            ),
            models.CheckConstraint(
                condition=Q(value__gt=0) | (Q(value=0) & ~Q(component="calorific_value")),
                name="rate_not_negative",
                violation_error_message=_("A rate cannot be negative, nor a calorific value zero."),
            ),
        ]

    def __str__(self) -> str:
        area = self.area or _("all areas")
        return f"{self.get_component_display()}, {area}, {short_date(self.first_day)}"

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)

    def clean(self) -> None:
        units = UNITS_OF_COMPONENT.get(self.component, ["ct/kWh"])
        if self.component and self.unit not in units:
            raise ValidationError({"unit": _("This component is given in %s.") % ", ".join(units)})
        if self.component and not self.last_day and self.component not in MAY_HAVE_NO_END:
            raise ValidationError({"last_day": _("Only a tax or a municipal levy can have no last day.")})
        if self.first_day and (other := self.overlapping().first()):
            raise ValidationError(_("These days have a rate already: %s.") % other)

    def overlapping(self) -> "models.QuerySet[Rate]":
        """A rate with no last day gives way to later ones, so it claims only its first day."""
        scope = ("commodity", "component", "area_id", "first_postcode", "last_postcode", "applies_to")
        return Rate.objects.filter(
            Q(last_day__gte=self.first_day) | Q(first_day__gte=self.first_day),
            first_day__lte=self.last_day or self.first_day,
            **{name: getattr(self, name) for name in scope},
        ).exclude(pk=self.pk)


MAY_HAVE_NO_END = ("municipal", "electricity_tax", "gas_tax", "renewables_cap")
_PER_TIME = ["EUR/month", "EUR/year"]
UNITS_OF_COMPONENT = {  # all others are in ct/kWh
    "flat": _PER_TIME,
    "meter": _PER_TIME,
    "renewables_flat": _PER_TIME,
    "renewables_fixed": _PER_TIME,
    "interim": ["EUR"],
    "municipal": ["%", "% energy", "% grid", "ct/kWh"],
    "gas_tax": ["ct/kWh", "ct/Nm3"],
    "co2": ["ct/kWh", "ct/Nm3"],
    "calorific_value": ["kWh/Nm3"],
    "social_quota": ["kWh/year"],
    "social_resident": ["EUR/year"],
    "renewables_cap": ["EUR/year"],
}
