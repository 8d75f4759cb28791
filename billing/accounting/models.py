from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.framework.abstract import MasterData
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
