from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models.ledger import LedgerEntry
from common.framework import formats
from contracts.agreements.models import Contract


class _Handovers(models.QuerySet["Handover"]):
    def running(self) -> "_Handovers":
        return self.filter(ended_on=None)


class Handover(models.Model):
    """Items that an agency collects. They stay in the ledger, and are neither debited nor dunned."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="handovers", verbose_name=_("contract")
    )
    items = models.ManyToManyField(LedgerEntry, related_name="handovers", verbose_name=_("open items"))
    agency = models.CharField(_("collection agency"), max_length=100)
    amount = models.DecimalField(_("amount handed over"), max_digits=13, decimal_places=2)
    handed_on = models.DateField(_("handed over on"))
    ended_on = models.DateField(_("ended on"), null=True, blank=True)

    objects = _Handovers.as_manager()

    class Meta:
        verbose_name = _("collection case")
        verbose_name_plural = _("collection cases")
        indexes = [models.Index(fields=["contract"], condition=Q(ended_on=None), name="running_handovers")]

    def __str__(self) -> str:
        return f"{self.agency}, {formats.short_date(self.handed_on)}"
