from django.db import models
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.periods import FOREVER, Period, month_start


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
