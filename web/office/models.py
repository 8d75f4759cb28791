from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.agreements.models import Contract


class Heartbeat(models.Model):
    """One row, touched by a scheduled task: it shows that both the scheduler and a worker are alive."""

    at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.at)


class MonthlyFigures(models.Model):
    """The start page's charts, worked out ahead, because they sum up the whole book."""

    month = models.DateField(primary_key=True)
    customers = models.PositiveIntegerField()
    kwh = models.DecimalField(max_digits=15, decimal_places=0)
    revenue = models.DecimalField(max_digits=15, decimal_places=2)
    arrears = models.DecimalField(max_digits=15, decimal_places=2)
    last_entry_id = models.BigIntegerField()
    made_at = models.DateTimeField()

    class Meta:
        ordering = ["month"]
        default_permissions = ["view"]
        verbose_name = _("key figures of a month")
        verbose_name_plural = _("key figures")

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"


class ContractToCorrect(Contract):
    """A contract with invoices whose facts have changed."""

    class Meta:
        proxy = True
        default_permissions = ["view", "change"]
        verbose_name = _("correction")
        verbose_name_plural = _("invoices to correct")
