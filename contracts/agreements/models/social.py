from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.periods import FOREVER, Period, month_start

MOST_RESIDENTS = 30


class SocialEligibility(MasterData):
    """The household has a right to the social tariff, from the first of the month after the notice."""

    contract = models.ForeignKey(
        "contracts.Contract", models.CASCADE, related_name="social", verbose_name=_("contract")
    )
    notified = models.DateField(_("notice received"))
    last_day = models.DateField(_("last day"), null=True, blank=True)

    class Meta:
        ordering = ["notified"]
        verbose_name = _("right to the social tariff")
        verbose_name_plural = _("rights to the social tariff")

    def __str__(self) -> str:
        return f"{self.contract}, {self.notified}"

    @property
    def period(self) -> Period | None:
        first_day = month_start(self.notified, 1)
        return Period.inclusive(first_day, self.last_day) if first_day <= (self.last_day or FOREVER) else None


class Residents(MasterData):
    """How many people have their main residence in the household, from a day on."""

    contract = models.ForeignKey(
        "contracts.Contract", models.CASCADE, related_name="residents", verbose_name=_("contract")
    )
    valid_from = models.DateField(_("valid from"))
    count = models.PositiveSmallIntegerField(
        _("residents"), validators=[MinValueValidator(1), MaxValueValidator(MOST_RESIDENTS)]
    )

    class Meta:
        ordering = ["valid_from"]
        verbose_name = _("number of residents")
        verbose_name_plural = _("numbers of residents")
        constraints = [
            models.UniqueConstraint(fields=["contract", "valid_from"], name="one_count_of_residents_a_day")
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {self.valid_from}"


class LevyRelief(MasterData):
    """On these days the household pays no renewables levies (EAG § 72), or only up to a cap (§ 72a)."""

    class Kind(models.TextChoices):
        EXEMPT = "exempt", _("exempt from the renewables levies")
        CAPPED = "capped", _("renewables levies capped")

    contract = models.ForeignKey(
        "contracts.Contract", models.CASCADE, related_name="levy_reliefs", verbose_name=_("contract")
    )
    kind = models.CharField(_("kind"), max_length=6, choices=Kind)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), null=True, blank=True)

    class Meta:
        ordering = ["first_day"]
        verbose_name = _("relief from the renewables levies")
        verbose_name_plural = _("reliefs from the renewables levies")
        constraints = [
            models.UniqueConstraint(fields=["contract", "first_day"], name="one_levy_relief_begins_a_day"),
            models.CheckConstraint(
                condition=Q(last_day__gte=F("first_day")),
                name="levy_relief_has_days",
                violation_error_message=_("The last day is before the first."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {self.first_day}"

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)
