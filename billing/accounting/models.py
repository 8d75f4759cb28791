from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.framework import formats
from common.framework.abstract import MasterData
from common.framework.guards import Frozen
from contracts.agreements.models import Contract
from contracts.tariffs.models import Supplier


class Account(MasterData):
    """The account in the accountant's books for one purpose. A supplier's own goes before the general one."""

    class Purpose(models.TextChoices):
        RECEIVABLES = "receivables", _("Owed by customers")
        BANK = "bank", _("Bank")
        CASH = "cash", _("Cash")
        VAT = "vat", pgettext_lazy("account", "VAT")
        INSTALMENTS = "instalments", _("Instalments requested")
        ENERGY = "energy", _("Revenue from energy")
        BASE = "base", _("Revenue from base prices")
        SETUP = "setup", _("Revenue from set-up fees")
        SHARED = "shared", _("Revenue from shared energy")
        DISCOUNT = "discount", _("Discounts given")
        GRID = "grid", _("Grid fees passed on")
        LEVY = "levy", _("Taxes and levies passed on")
        FEED_IN = "feed_in", _("Energy bought, exempt from VAT")
        FEED_IN_REVERSE_CHARGE = "feed_in_reverse_charge", _("Energy bought, reverse charge")
        FEES = "fees", _("Reminder fees and other fees")
        BANK_CHARGES = "bank_charges", _("Bank charges passed on")
        GOODWILL = "goodwill", _("Goodwill credits")
        OPENING = "opening", _("Balances taken over")
        BAD_DEBTS = "bad_debts", _("Claims written off, with VAT")
        BAD_DEBTS_UNTAXED = "bad_debts_untaxed", _("Claims written off, without VAT")
        AGENCY = "agency", _("Collected by an agency")
        TRANSFERS = "transfers", _("Transfers between contracts")
        OTHER_SUPPLIER = "other_supplier", _("Transfers between suppliers")
        UNBILLED = "unbilled", _("Energy supplied, not yet billed")
        UNCREDITED = "uncredited", _("Energy bought, not yet credited")

    purpose = models.CharField(_("used for"), max_length=22, choices=Purpose)
    supplier = models.ForeignKey(
        Supplier,
        models.PROTECT,
        null=True,
        blank=True,
        verbose_name=_("supplier"),
        help_text=_("Leave it empty for all suppliers that have no account of their own."),
    )
    number = models.CharField(_("account number"), max_length=20)
    name = models.CharField(_("account name"), max_length=100)

    class Meta:
        ordering = ["number", "pk"]
        verbose_name = pgettext_lazy("accounting", "account")
        verbose_name_plural = _("chart of accounts and reports")
        constraints = [
            models.UniqueConstraint(fields=["purpose", "supplier"], name="one_account_per_supplier"),
            models.UniqueConstraint(
                fields=["purpose"],
                condition=Q(supplier=None),
                name="one_general_account",
                violation_error_message=_("There is a general account for this already."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.number} {self.name}"


class Closing(Frozen):
    """Keeps what the reports of its days show beside the ledger, as it was when they were closed."""

    until = models.DateField(_("closed up to"), unique=True)
    closed_at = models.DateTimeField(_("closed on"), auto_now_add=True)
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("closed by")
    )
    accounts = models.JSONField()  # the fields of each `Account`
    suppliers = models.JSONField()  # their names, by id

    class Meta:
        ordering = ["-until"]
        default_permissions = ("add", "view")
        permissions = [("give_up_claims", _("Can write claims off and hand them to an agency"))]
        verbose_name = _("month end")
        verbose_name_plural = _("month ends")

    def __str__(self) -> str:
        return formats.short_date(self.until)


class ClosedName(Frozen):
    """A contract's customer in the reports, from this closing's days on until a later one names another."""

    closing = models.ForeignKey(Closing, models.PROTECT, related_name="names", db_index=False)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class Accrual(models.Model):
    """What was supplied up to a day and not billed by then. Once it is finished and closed, it is frozen."""

    day = models.DateField(_("As of"), unique=True)
    done_up_to = models.BigIntegerField(default=0)  # a contract's id
    finished_at = models.DateTimeField(null=True)
    sums = models.JSONField(default=dict)  # net amounts as text, by supplier id and purpose

    class Meta:
        default_permissions = ("add",)
        verbose_name = _("accrual")
        verbose_name_plural = _("accruals")

    def __str__(self) -> str:
        return formats.short_date(self.day)


class AccrualLine(models.Model):
    """One contract's part. If it cannot be calculated, it has an `obstacle` and no figures."""

    accrual = models.ForeignKey(Accrual, models.CASCADE, related_name="lines", db_index=False)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField()
    kwh = models.DecimalField(max_digits=18, decimal_places=3, null=True)
    measured_kwh = models.DecimalField(max_digits=18, decimal_places=3, null=True)
    net = models.DecimalField(max_digits=18, decimal_places=2, null=True)
    instalments = models.DecimalField(max_digits=13, decimal_places=2, null=True)  # net
    obstacle = models.JSONField(null=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["accrual", "contract"], name="accrued_once")]

    def __str__(self) -> str:
        return f"{self.accrual_id}: {self.contract_id}"
