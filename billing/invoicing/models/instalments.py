from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.framework.formats import short_date
from common.framework.guards import Frozen
from contracts.agreements.models import Contract


class InstalmentPlan(Frozen):
    """The monthly instalment from a day on. A contract's latest plan is the one in force."""

    class Reason(models.TextChoices):
        START = "start", _("start of supply")
        INVOICE = "invoice", _("after an invoice")
        AMENDED = "amended", _("after a correction")
        SOCIAL = "social", _("social tariff began or ended")
        ADJUSTED = "adjusted", _("adjusted on request")
        REFUSED = "refused", _("rise refused")
        IMPORTED = "imported", _("taken over")
        RESTORED = "restored", _("a change taken back")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="plans", verbose_name=_("contract"))
    set_on = models.DateField(_("set on"))
    reason = models.CharField(_("occasion"), max_length=8, choices=Reason)
    amount = models.DecimalField(_("monthly amount"), max_digits=13, decimal_places=2)
    previous_amount = models.DecimalField(_("amount before"), max_digits=13, decimal_places=2, null=True)
    kwh = models.DecimalField(_("kWh a year behind it"), max_digits=14, decimal_places=3)
    # The estimate's parts: `energy`, `grid`, `levies`, `vat`, `gross`, and the `energy_price`.
    # `social` says whether the household had the social tariff on that day, `reliefs` all that it had.
    estimate = models.JSONField(encoder=DjangoJSONEncoder, default=dict)

    class Meta:
        verbose_name = _("instalment plan")
        verbose_name_plural = _("instalment plans")
        constraints = [models.CheckConstraint(condition=Q(amount__gte=0), name="instalment_not_negative")]

    def __str__(self) -> str:
        return f"{self.contract}, {short_date(self.set_on)}"

    @property
    def can_be_refused(self) -> bool:
        is_rise = self.previous_amount is not None and self.amount > self.previous_amount
        reasons = (self.Reason.INVOICE, self.Reason.AMENDED, self.Reason.SOCIAL, self.Reason.RESTORED)
        return is_rise and self.reason in reasons
