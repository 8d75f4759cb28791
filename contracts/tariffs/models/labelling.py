from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.formats import in_language
from contracts.tariffs.models.companies import Supplier
from contracts.tariffs.models.rates import Commodity
from contracts.tariffs.models.tariffs import Tariff

_PERCENT = [MinValueValidator(0), MaxValueValidator(100)]


class EnergyLabel(MasterData):
    """Where a year's energy came from: a supplier's whole mix, or one product's. Empty means not stated."""

    supplier = models.ForeignKey(Supplier, models.CASCADE, related_name="labels", verbose_name=_("supplier"))
    commodity = models.CharField(_("commodity"), max_length=11, choices=Commodity)
    tariff = models.ForeignKey(
        Tariff,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="labels",
        verbose_name=_("tariff"),
        help_text=_("Empty for the supplier mix."),
    )
    year = models.PositiveSmallIntegerField(_("year"))
    co2 = models.DecimalField(_("CO2, g/kWh"), max_digits=7, decimal_places=2, null=True, blank=True)
    radioactive_waste = models.DecimalField(
        _("radioactive waste, mg/kWh"), max_digits=7, decimal_places=3, null=True, blank=True
    )
    traded_together = models.DecimalField(
        _("certificates bought with the energy, %"),
        max_digits=5,
        decimal_places=2,
        null=True,
        blank=True,
        validators=_PERCENT,
    )

    class Meta:
        ordering = ["-year"]
        verbose_name = _("energy label")
        verbose_name_plural = _("energy labels")
        constraints = [
            models.UniqueConstraint(fields=["tariff", "year"], name="one_product_mix_per_year"),
            models.UniqueConstraint(
                fields=["supplier", "commodity", "year"],
                condition=Q(tariff=None),
                name="one_supplier_mix_per_year",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.tariff or self.supplier}, {self.get_commodity_display()} {self.year}"

    def clean(self) -> None:
        tariff = self.tariff
        if not (tariff and self.supplier_id and self.commodity):
            return
        if (tariff.supplier_id, tariff.commodity) != (self.supplier_id, self.commodity):
            raise ValidationError({"tariff": _("That tariff is of another supplier or commodity.")})


class LabelShare(MasterData):
    class Aspect(models.TextChoices):
        SOURCE = "source", _("energy source")
        ORIGIN = "origin", _("country of origin")

    label = models.ForeignKey(EnergyLabel, models.CASCADE, related_name="shares")
    aspect = models.CharField(_("aspect"), max_length=6, choices=Aspect)
    name = models.CharField(_("name"), max_length=100)
    name_en = models.CharField(_("name in English"), max_length=100, blank=True)
    percent = models.DecimalField(_("share, %"), max_digits=5, decimal_places=2, validators=_PERCENT)

    class Meta:
        ordering = ["-percent", "pk"]
        verbose_name = _("share")
        verbose_name_plural = _("shares")

    def __str__(self) -> str:
        return in_language(self.name, self.name_en)
