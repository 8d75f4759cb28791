from django.conf import settings
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from common.framework import validators
from common.framework.abstract import Addressed, MasterData
from common.framework.fields import IdentifierField
from common.messages import Message, message

_NEEDED_FOR_INVOICING = {
    "vat_number": message("its VAT number"),
    "iban": message("its bank details"),
    "street": message("its address"),
}


class Company(MasterData, Addressed):
    code = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=200)
    phone = models.CharField(_("phone"), max_length=40, blank=True)
    email = models.EmailField(_("e-mail address"), blank=True)
    website = models.CharField(_("website"), max_length=200, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name


class SupplierQuerySet(models.QuerySet["Supplier"]):
    def able_to_invoice(self) -> "SupplierQuerySet":
        return self.filter(*(~models.Q((name, "")) for name in _NEEDED_FOR_INVOICING))


class Supplier(Company):
    """The company that supplies and issues the invoices."""

    invoice_prefix = models.CharField(
        _("invoice prefix"),
        max_length=8,
        unique=True,
        validators=[RegexValidator(r"^[A-Z]+\Z", _("Use capital letters only."))],
    )
    vat_number = IdentifierField(
        _("VAT number"), max_length=11, blank=True, validators=[validators.validate_vat_number]
    )
    company_register = models.CharField(_("company register entry"), max_length=100, blank=True)
    iban = IdentifierField(_("IBAN"), max_length=34, blank=True, validators=[validators.validate_iban])
    bic = IdentifierField(_("BIC"), max_length=11, blank=True, validators=[validators.validate_bic])
    creditor_id = IdentifierField(
        _("creditor ID"), max_length=35, blank=True, validators=[validators.validate_creditor_id]
    )
    is_sample = models.BooleanField(
        _("sample"), default=False, help_text=_("Tax and bank details are fictional, and documents say so.")
    )

    objects = SupplierQuerySet.as_manager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("supplier")
        verbose_name_plural = _("suppliers")

    @property
    def lacks_for_invoicing(self) -> list[Message]:
        return [what for name, what in _NEEDED_FOR_INVOICING.items() if not getattr(self, name)]

    @property
    def can_invoice(self) -> bool:
        """Until it can, its bills are held and its tariffs are not public."""
        return not self.lacks_for_invoicing


class SalesPartner(Company):
    """Sells a supplier's tariffs and pays for the bonuses."""

    logins = models.ManyToManyField(
        settings.AUTH_USER_MODEL,
        blank=True,
        related_name="partners",
        verbose_name=_("its staff"),
        help_text=_("These logins see this partner's customers and no others."),
    )

    class Meta:
        ordering = ["name"]
        verbose_name = _("sales partner")
        verbose_name_plural = _("sales partners")
