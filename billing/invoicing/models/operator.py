from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models.invoices import component_name
from common.framework.abstract import MasterData
from common.periods import Period
from contracts.agreements.models import Contract


class OperatorInvoice(MasterData):
    """A grid operator's invoice. It is passed on with the customer's invoice that covers its last day."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="operator_invoices", verbose_name=_("contract")
    )
    number = models.CharField(_("invoice number"), max_length=60)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))

    class Meta:
        verbose_name = _("grid operator's invoice")
        verbose_name_plural = _("grid operators' invoices")
        constraints = [
            models.UniqueConstraint(fields=["contract", "number"], name="operator_invoice_once"),
            models.CheckConstraint(
                condition=Q(last_day__gte=F("first_day")), name="operator_invoice_has_days"
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)


class OperatorLine(MasterData):
    """`component` is one of the rate table's where there is one, so that the two can be compared."""

    class Kind(models.TextChoices):
        GRID = "grid", _("Grid fees")
        LEVY = "levy", _("Taxes and levies")

    class Unit(models.TextChoices):
        KWH = "kWh", _("kWh, price in ct")
        MONTH = "month", _("months, price in EUR")
        YEAR = "year", _("years, price in EUR")
        PIECE = "piece", _("pieces, price in EUR")
        EURO = "EUR", _("EUR, price in percent")

    invoice = models.ForeignKey(OperatorInvoice, models.CASCADE, related_name="lines")
    kind = models.CharField(_("kind"), max_length=4, choices=Kind)
    component = models.CharField(_("component"), max_length=40)
    label = models.CharField(_("name"), max_length=200, blank=True)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    quantity = models.DecimalField(_("quantity"), max_digits=15, decimal_places=6)
    unit = models.CharField(_("unit"), max_length=5, choices=Unit)
    unit_price = models.DecimalField(_("unit price"), max_digits=12, decimal_places=4)
    net = models.DecimalField(_("net"), max_digits=13, decimal_places=2)

    class Meta:
        ordering = ["pk"]
        verbose_name = _("invoice line")
        verbose_name_plural = _("invoice lines")
        constraints = [
            models.CheckConstraint(condition=Q(last_day__gte=F("first_day")), name="operator_line_has_days")
        ]

    def __str__(self) -> str:
        return self.label or component_name(self.component)
