from dataclasses import dataclass
from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import Q, Sum
from django.utils.translation import gettext_lazy as _

from common.framework.formats import short_date
from common.framework.revocable import Revocable
from common.messages import Message
from common.money import round_cents
from contracts.agreements.models import Contract
from contracts.tariffs.naming import spelled_out


class HoldReason(models.TextChoices):
    MISSING_CONSUMPTION = "missing_consumption", _("consumption is missing")
    IMPLAUSIBLE_CONSUMPTION = "implausible_consumption", _("consumption is implausible")
    MISSING_PRICE = "missing_price", _("a price is missing")
    MISSING_RATE = "missing_rate", _("a grid fee or levy is missing")
    MISSING_ISSUER = "missing_issuer", _("details of the supplier or the producer are missing")
    ERROR = "error", _("unexpected error")


@dataclass(frozen=True)
class Progress:
    contracts: int
    done: int
    issued: int
    held: int
    instalments: int
    gross: Decimal

    @property
    def percent(self) -> int:
        return 100 * self.done // self.contracts if self.contracts else 100


class BillRun(models.Model):
    """A run that `confirms` another issues only the invoices which that one's results show.

    A back-dated one has the day on which it was really `made_on`.
    """

    day = models.DateField(_("invoice date"))
    dry_run = models.BooleanField(_("dry run"), default=False)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, verbose_name=_("started by")
    )
    started_at = models.DateTimeField(_("started"), auto_now_add=True)
    finished_at = models.DateTimeField(_("finished"), null=True, blank=True)
    confirms = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="confirmations")
    made_on = models.DateField(null=True, blank=True)
    taken_back_on = models.DateField(_("taken back on"), null=True, blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name = _("bill run")
        verbose_name_plural = _("bill runs")

    def __str__(self) -> str:
        return f"{short_date(self.day)} ({self.pk})"

    def progress(self) -> Progress:
        sums = self.batches.aggregate(
            all=Sum("size", default=0),
            finished=Sum("size", filter=Q(done=True), default=0),
            **{f"all_{name}": Sum(name, default=0) for name in ("issued", "held", "instalments", "gross")},
        )
        counts = (sums[name] for name in ("all", "finished", "all_issued", "all_held", "all_instalments"))
        contracts, done, issued, held, instalments = counts
        return Progress(contracts, done, issued, held, instalments, round_cents(sums["all_gross"]))


class RunBatch(models.Model):
    """A range of contracts that is billed in one transaction: whole, or not at all."""

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="batches")
    first_contract_id = models.BigIntegerField()
    last_contract_id = models.BigIntegerField()
    size = models.PositiveIntegerField()
    done = models.BooleanField(default=False)
    issued = models.PositiveIntegerField(default=0)
    held = models.PositiveIntegerField(default=0)
    instalments = models.PositiveIntegerField(default=0)
    gross = models.DecimalField(max_digits=15, decimal_places=2, default=0)
    back_dated_instalments = models.JSONField(default=list)  # ids of ledger entries, for taking the run back

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.run}: {self.first_contract_id}-{self.last_contract_id}"


class DryRunResult(models.Model):
    """An invoice that a dry run would issue or, with a `reason`, a hold that it would set.

    A real run has them for the contracts that it has left, since they differ from what was confirmed.
    """

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="results", verbose_name=_("bill run"))
    contract = models.ForeignKey(Contract, models.CASCADE, related_name="+", verbose_name=_("contract"))
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), null=True)
    kwh = models.DecimalField("kWh", max_digits=14, decimal_places=3, null=True)
    gross = models.DecimalField(_("gross"), max_digits=13, decimal_places=2, null=True)
    payable = models.DecimalField(_("to pay"), max_digits=13, decimal_places=2, null=True)
    of_forecast = models.IntegerField(_("use in % of the forecast"), null=True)
    reason = models.CharField(_("reason"), max_length=23, choices=HoldReason, blank=True)
    detail = models.JSONField(null=True)
    odd_price = models.JSONField(null=True)  # a message about a market price that it rests on

    class Meta:
        verbose_name = _("result of a dry run")
        verbose_name_plural = _("results of dry runs")

    def __str__(self) -> str:
        return spelled_out(Message.from_json(self.detail)) if self.detail else short_date(self.first_day)


class Hold(models.Model):
    """Why a contract's next invoice, or its instalment, waits. Every run sets or clears it anew."""

    class Subject(models.TextChoices):
        INVOICE = "invoice", _("Invoice")
        INSTALMENT = "instalment", _("Instalment")

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="holds", verbose_name=_("contract"))
    subject = models.CharField(_("concerns"), max_length=10, choices=Subject, default=Subject.INVOICE)
    reason = models.CharField(_("reason"), max_length=23, choices=HoldReason)
    detail = models.JSONField()
    first_day = models.DateField(_("first day"))
    since = models.DateField(_("held since"))

    class Meta:
        verbose_name = _("hold")
        verbose_name_plural = _("holds")
        constraints = [models.UniqueConstraint(fields=["contract", "subject"], name="one_hold_per_subject")]

    def __str__(self) -> str:
        return spelled_out(Message.from_json(self.detail))


class Release(Revocable):
    """Staff found this many kWh in this period to be true, however unlikely."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="releases", verbose_name=_("contract")
    )
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    kwh = models.DecimalField("kWh", max_digits=14, decimal_places=3)
    released_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, verbose_name=_("released by")
    )
    released_at = models.DateTimeField(_("released"), auto_now_add=True)

    class Meta:
        ordering = ["pk"]
        verbose_name = _("release")
        verbose_name_plural = _("releases")

    def __str__(self) -> str:
        return f"{self.contract}, {short_date(self.first_day)}"


class InterimRequest(Revocable):
    """The customer asked for an invoice up to this day."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="interim_requests", verbose_name=_("contract")
    )
    last_day = models.DateField(_("last day"))

    class Meta:
        verbose_name = _("request for an interim invoice")
        verbose_name_plural = _("requests for interim invoices")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "last_day"], condition=Q(taken_back_on=None), name="one_interim_per_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {short_date(self.last_day)}"
