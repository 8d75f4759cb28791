from django.db import models
from django.utils.translation import gettext_lazy as _

from common.framework.formats import short_date
from contracts.agreements.models import Contract, Customer


class LoginInvitation(models.Model):
    """A customer's open invitation. `digest` covers the link's secret and the address that it went to."""

    customer = models.OneToOneField(Customer, models.CASCADE, primary_key=True, related_name="+")
    digest = models.CharField(max_length=64)
    last_day = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.customer_id}, {short_date(self.last_day)}"


class ReportedReading(models.Model):
    """A customer's reading that counts only once a clerk has accepted it."""

    class Cause(models.TextChoices):
        UNLIKELY = "unlikely", _("it does not fit the use so far")
        FIRST = "first", _("there is no earlier reading to compare it with")
        GAS = "gas", _("it needs a conversion factor")
        CLOSING = "closing", _("it would close a billing period")

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="reported_readings", verbose_name=_("contract")
    )
    day = models.DateField(_("date"))
    value = models.DecimalField(_("register"), max_digits=14, decimal_places=4)
    cause = models.CharField(_("waits because"), max_length=8, choices=Cause)

    class Meta:
        ordering = ["day"]
        verbose_name = _("reported reading")
        verbose_name_plural = _("reported readings")
        constraints = [models.UniqueConstraint(fields=["contract", "day"], name="one_report_per_day")]

    def __str__(self) -> str:
        return f"{self.contract}, {short_date(self.day)}"
