from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.framework import formats
from contracts.agreements.models import Contract


class CreditRequest(models.Model):
    """A goodwill credit above the limit. It reaches the ledger when a second person approves it."""

    class State(models.TextChoices):
        WAITING = "waiting", _("waits for approval")
        APPROVED = "approved", pgettext_lazy("credit", "approved")
        DECLINED = "declined", pgettext_lazy("credit", "not granted")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="credit_requests", verbose_name=_("contract")
    )
    key = models.CharField(max_length=100, unique=True)  # that of its ledger entry, once it has one
    amount = models.DecimalField(_("amount"), max_digits=13, decimal_places=2)
    text = models.CharField(_("reason"), max_length=200)
    entered_on = models.DateField(pgettext_lazy("credit", "entered on"))
    entered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        related_name="+",
        verbose_name=pgettext_lazy("credit", "entered by"),
    )
    state = models.CharField(_("state"), max_length=8, choices=State, default=State.WAITING)
    decided_on = models.DateField(pgettext_lazy("credit", "decided on"), null=True, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    class Meta:
        default_permissions = ("view",)
        verbose_name = _("credit above the limit")
        verbose_name_plural = _("credits above the limit")
        constraints = [
            models.CheckConstraint(
                condition=~Q(state="approved", decided_by=F("entered_by")), name="approved_by_another"
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {formats.euro(self.amount)}"
