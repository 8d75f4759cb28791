from decimal import Decimal

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Round
from django.utils.translation import gettext_lazy as _

from common.framework.guards import Frozen
from common.messages import Message
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.tariffs.models import Rate, Supplier
from contracts.tariffs.naming import spelled_out


class NumberRange(models.Model):
    """The last invoice number given under a prefix. Its row lock is what keeps numbers gapless."""

    prefix = models.CharField(max_length=20, primary_key=True)
    last = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.prefix


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def standing(self) -> "InvoiceQuerySet":
        """Neither cancelled nor a cancellation."""
        return self.filter(cancels=None, cancellation=None)


class Invoice(Frozen):
    """An invoice, a credit note for feed-in, or the negative copy that cancels one.

    `snapshot` holds every name, address and figure that the document shows (`billing.invoicing.snapshot`).
    """

    class Occasion(models.TextChoices):
        ANNUAL = "annual", _("Annual invoice")
        MONTHLY = "monthly", _("Monthly invoice")
        INTERIM = "interim", _("Interim invoice")
        FINAL = "final", _("Final invoice")

    class Status(models.TextChoices):
        ISSUED = "issued", _("issued")
        CANCELLED = "cancelled", _("cancelled")
        CANCELLATION = "cancellation", _("cancellation")

    number = models.CharField(_("invoice number"), max_length=30, unique=True)
    supplier = models.ForeignKey(Supplier, models.PROTECT, db_index=False, verbose_name=_("supplier"))
    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="invoices", verbose_name=_("contract")
    )
    run = models.ForeignKey(
        "billing.BillRun", models.PROTECT, null=True, related_name="invoices", verbose_name=_("bill run")
    )
    occasion = models.CharField(_("kind"), max_length=7, choices=Occasion)
    is_credit_note = models.BooleanField(_("credit note"), default=False)
    revision = models.PositiveSmallIntegerField(_("revision"), default=0)
    cancels = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="cancellation", verbose_name=_("cancels")
    )
    issued_on = models.DateField(_("invoice date"), db_index=True)
    due_on = models.DateField(_("due"))
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), db_index=True)
    kwh = models.DecimalField("kWh", max_digits=14, decimal_places=3)
    net = models.DecimalField(_("net"), max_digits=13, decimal_places=2)
    vat_percent = models.DecimalField(_("VAT rate"), max_digits=4, decimal_places=2)
    vat = models.DecimalField(_("VAT"), max_digits=13, decimal_places=2)
    gross = models.DecimalField(_("gross"), max_digits=13, decimal_places=2)
    instalments = models.DecimalField(_("instalments deducted"), max_digits=13, decimal_places=2)
    instalments_vat = models.DecimalField(_("VAT in the instalments"), max_digits=13, decimal_places=2)
    snapshot = models.JSONField(encoder=DjangoJSONEncoder)

    objects = InvoiceQuerySet.as_manager()

    class Meta:
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "first_day", "revision"],
                condition=Q(cancels=None),
                name="period_billed_once",
            ),
            models.CheckConstraint(condition=Q(last_day__gte=F("first_day")), name="invoice_has_days"),
            models.CheckConstraint(
                condition=Q(gross=Round(F("net") + F("vat"), 2)), name="gross_is_net_plus_vat"
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)

    @property
    def payable(self) -> Decimal:
        """Negative if the customer gets money back."""
        return self.gross - self.instalments

    @property
    def status(self) -> Status:
        """Select `cancellation` with a list of invoices, or this costs a query each."""
        if self.cancels_id:
            return self.Status.CANCELLATION
        return self.Status.CANCELLED if hasattr(self, "cancellation") else self.Status.ISSUED


class InvoiceLine(Frozen):
    """`unit` says what the unit price is in (`engine.lines.Unit`); `working` is how the line came about."""

    class Kind(models.TextChoices):
        ENERGY = "energy", _("Energy")
        BASE = "base", _("Base price")
        DISCOUNT = "discount", _("Discounts")
        SETUP = "setup", _("Set-up fee")
        SHARED = "shared", _("Shared energy")
        FEED_IN = "feed_in", _("Feed-in")
        GRID = "grid", _("Grid fees")
        LEVY = "levy", _("Taxes and levies")

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="lines", db_index=False)
    position = models.PositiveSmallIntegerField(_("position"))
    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    component = models.CharField(_("component"), max_length=40)
    label = models.CharField(_("name"), max_length=200, blank=True)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    quantity = models.DecimalField(_("quantity"), max_digits=15, decimal_places=6)
    unit = models.CharField(_("unit"), max_length=5)
    unit_price = models.DecimalField(_("unit price"), max_digits=12, decimal_places=4)
    net = models.DecimalField(_("net"), max_digits=13, decimal_places=2)
    working = models.JSONField(encoder=DjangoJSONEncoder)

    class Meta:
        ordering = ["invoice_id", "position"]
        verbose_name = _("invoice line")
        verbose_name_plural = _("invoice lines")
        constraints = [models.UniqueConstraint(fields=["invoice", "position"], name="one_line_per_position")]

    def __str__(self) -> str:
        return self.label or component_name(self.component)


class Replacement(Frozen):
    """`new` bills days that the cancelled `old` had billed. What hung on `old` follows this link."""

    old = models.ForeignKey(Invoice, models.PROTECT, related_name="replaced_by", db_index=False)
    new = models.ForeignKey(Invoice, models.PROTECT, related_name="replaces")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["old", "new"], name="one_link_per_pair")]

    def __str__(self) -> str:
        return f"{self.old} > {self.new}"


class InvoiceFlag(models.Model):
    """A reason for a clerk to look at an issued invoice."""

    class Kind(models.TextChoices):
        CHANGED = "changed", _("its facts have changed")
        GRID = "grid", _("the operator's invoice differs from the calculation")

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="flags", verbose_name=_("invoice"))
    kind = models.CharField(_("kind"), max_length=7, choices=Kind)
    cause = models.JSONField()
    raised_at = models.DateTimeField(_("raised"), auto_now_add=True)
    cleared_at = models.DateTimeField(_("cleared"), null=True, blank=True)

    class Meta:
        verbose_name = _("flagged invoice")
        verbose_name_plural = _("flagged invoices")
        indexes = [models.Index(fields=["kind"], condition=Q(cleared_at=None), name="open_flags")]

    def __str__(self) -> str:
        return spelled_out(Message.from_json(self.cause))


_COMPONENT_NAMES = {
    **dict(Rate.Component.choices),
    "energy": _("Energy price"),
    "base": _("Base price"),
    "setup": _("Set-up fee"),
    "shared": _("Shared energy"),
    "free_days": _("Free days"),
    "kombi": _("Kombi bonus"),
    "social": _("Social tariff"),
    "social_made_up": _("Social tariff for earlier days"),
    "social_residents": _("Social tariff, credit for further residents"),
    "feed_in": _("Feed-in"),
    "feed_in_linked": _("Feed-in at your energy price"),
}


def component_name(component: str) -> str:
    return str(_COMPONENT_NAMES.get(component, component))
