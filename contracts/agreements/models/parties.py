from django.db import models
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.fields import IdentifierField
from common.framework.revocable import Revocable
from common.framework.validators import validate_iban
from contracts.agreements.models.addresses import OptionallyAddressed


class Party(Revocable, MasterData, OptionallyAddressed):
    """Who else has a part in a contract. Of each role the latest row counts, and a blank one means nobody."""

    class Role(models.TextChoices):
        ADDRESSEE = "addressee", _("invoice address")
        PAYER = "payer", _("payer")
        PARTNER = "partner", _("second contract partner")

    contract = models.ForeignKey(
        "contracts.Contract", models.PROTECT, related_name="parties", verbose_name=_("contract")
    )
    role = models.CharField(_("role"), max_length=9, choices=Role)
    valid_from = models.DateField(_("valid from"))
    name = models.CharField(_("name"), max_length=200, blank=True)  # of an invoice address, its c/o line
    email = models.EmailField(_("e-mail address"), blank=True)
    iban = IdentifierField(_("IBAN"), max_length=34, blank=True, validators=[validate_iban])
    born_on = models.DateField(_("date of birth"), null=True, blank=True)

    class Meta:
        verbose_name = _("party to a contract")
        verbose_name_plural = _("parties to contracts")

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.name, self.address]))

    @property
    def is_blank(self) -> bool:
        return not (self.name or self.street)
