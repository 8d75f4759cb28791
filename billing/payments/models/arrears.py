from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import LedgerEntry
from billing.invoicing.models.ledger import REMINDER_FEE
from common.framework import formats
from common.framework.guards import Frozen
from contracts.agreements.models import Contract


class Dispute(models.Model):
    """Keeps items from being debited or dunned. Without items it covers the whole contract."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="disputes", verbose_name=_("contract")
    )
    items = models.ManyToManyField(LedgerEntry, related_name="disputes", verbose_name=_("open items"))
    reason = models.CharField(_("reason"), max_length=200)
    opened_on = models.DateField(_("since"))
    ends_on = models.DateField(_("lifted from"), null=True, blank=True)
    opened_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    class Meta:
        verbose_name = _("dunning block")
        verbose_name_plural = _("dunning blocks")

    def __str__(self) -> str:
        return f"{self.contract}: {self.reason}"


class PaymentPlan(models.Model):
    """The items stay in the ledger as they are; the plan says when which part of them is due."""

    class State(models.TextChoices):
        RUNNING = "running", pgettext_lazy("payment plan", "running")
        PAID = "paid", pgettext_lazy("payment plan", "paid off")
        BROKEN = "broken", pgettext_lazy("payment plan", "broken")
        REPLACED = "replaced", pgettext_lazy("payment plan", "replaced")
        ENDED = "ended", pgettext_lazy("payment plan", "ended early")
        VOID = "void", pgettext_lazy("payment plan", "granted in error")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="payment_plans", verbose_name=_("contract")
    )
    items = models.ManyToManyField(LedgerEntry, related_name="payment_plans", verbose_name=_("open items"))
    granted_on = models.DateField(_("granted on"))
    total = models.DecimalField(_("total"), max_digits=13, decimal_places=2)
    by_debit = models.BooleanField(_("by direct debit"))
    for_monthly_invoice = models.BooleanField(_("for a monthly invoice"))
    justification = models.CharField(_("grounds for a longer plan"), max_length=200, blank=True)
    state = models.CharField(_("state"), max_length=8, choices=State, default=State.RUNNING)
    closed_on = models.DateField(_("closed on"), null=True, blank=True)
    granted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    class Meta:
        verbose_name = _("payment plan")
        verbose_name_plural = _("payment plans")
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=Q(state="running"), name="one_running_plan"
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {formats.short_date(self.granted_on)}"


class PlannedPayment(Frozen):
    plan = models.ForeignKey(PaymentPlan, models.PROTECT, related_name="rates")
    due_on = models.DateField(_("due"))
    amount = models.DecimalField(_("amount"), max_digits=13, decimal_places=2)

    class Meta:
        db_table = "payments_planrate"
        default_permissions = ()
        ordering = ["due_on"]
        verbose_name = pgettext_lazy("payment plan", "rate")
        verbose_name_plural = pgettext_lazy("payment plan", "rates")

    def __str__(self) -> str:
        return formats.month(self.due_on)


class DunningCase(models.Model):
    """One pass through the procedure, for the items that its first reminder named."""

    class Stage(models.TextChoices):
        REMINDED = "reminded", _("first reminder sent")
        WARNED = "warned", _("last reminder sent")
        EXHAUSTED = "exhausted", _("both deadlines missed")

    class Outcome(models.TextChoices):
        SETTLED = "settled", pgettext_lazy("dunning", "settled")
        PLAN = "plan", _("payment plan")
        DISPUTE = "dispute", _("dunning block")
        COLLECTION = "agency", _("handed to a collection agency")
        WRITTEN_OFF = "lost", _("written off")
        ERROR = "error", _("reminded in error")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="dunning_cases", verbose_name=_("contract")
    )
    items = models.ManyToManyField(LedgerEntry, related_name="dunning_cases", verbose_name=_("open items"))
    opened_on = models.DateField(_("since"))
    stage = models.CharField(_("stage"), max_length=9, choices=Stage, default=Stage.REMINDED)
    deadline = models.DateField(_("deadline"))
    closed_on = models.DateField(_("closed on"), null=True, blank=True)
    outcome = models.CharField(_("outcome"), max_length=7, choices=Outcome, blank=True)
    posted_on = models.DateField(_("registered letter posted on"), null=True, blank=True)
    contract_ended_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("contract ended by"),
    )

    class Meta:
        verbose_name = _("dunning case")
        verbose_name_plural = _("dunning cases")
        constraints = [
            models.UniqueConstraint(fields=["contract"], condition=Q(closed_on=None), name="one_open_case")
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {formats.short_date(self.opened_on)}"


class Reminder(Frozen):
    case = models.ForeignKey(DunningCase, models.PROTECT, related_name="reminders")
    is_last = models.BooleanField(_("last reminder"))
    day = models.DateField(_("date"))
    deadline = models.DateField(_("deadline"))
    overdue = models.DecimalField(_("overdue"), max_digits=13, decimal_places=2)
    fee = models.DecimalField(_("reminder fee"), max_digits=13, decimal_places=2)

    class Meta:
        default_permissions = ()
        ordering = ["day"]
        verbose_name = _("reminder")
        verbose_name_plural = _("reminders")
        constraints = [models.UniqueConstraint(fields=["case", "is_last"], name="each_reminder_once")]

    def __str__(self) -> str:
        return str(_("Last reminder") if self.is_last else _("Payment reminder"))

    @property
    def key(self) -> str:
        """Names its fee in the ledger, and its letter."""
        return f"{REMINDER_FEE}{self.case_id}:{2 if self.is_last else 1}"


# Released names
PlanRate = PlannedPayment
