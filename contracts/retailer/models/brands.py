from typing import Any

from django.core.validators import RegexValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.framework.guards import Frozen
from contracts.retailer import colours
from contracts.retailer.colours import Palette
from contracts.tariffs.models.companies import Supplier

_is_colour = RegexValidator(rf"^#{colours.PATTERN}\Z", _("Write a colour like this: #0f6468."))


class Logo(Frozen):
    """A PNG. It lies in the database, so that every process and every backup has it."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    png = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.sha256


class Brand(Frozen):
    """One version of a name and look. The latest holds, and a document names the one that it was made with.

    Without a supplier it is the retailer's: that of the site, and of every supplier with none of its own.
    """

    supplier = models.ForeignKey(
        Supplier, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("supplier")
    )
    name = models.CharField(_("name"), max_length=80)
    logo = models.ForeignKey(Logo, models.PROTECT, null=True, blank=True, related_name="+")
    logo_shows_name = models.BooleanField(_("the logo spells out the name"), default=False)
    colour = models.CharField(_("main colour"), max_length=7, default=Palette.main, validators=[_is_colour])
    accent = models.CharField(
        _("accent colour"), max_length=7, default=Palette.accent, validators=[_is_colour]
    )
    phone = models.CharField(_("phone"), max_length=40, blank=True)
    email = models.EmailField(_("e-mail address"), blank=True)
    letterhead = models.CharField(_("line in the letterhead"), max_length=80, blank=True)
    letter_foot = models.CharField(_("line at the foot of letters"), max_length=130, blank=True)
    is_given_up = models.BooleanField(_("given up"), default=False)  # the supplier has the retailer's again
    saved_at = models.DateTimeField(_("saved"), default=timezone.now)

    class Meta:
        verbose_name = verbose_name_plural = _("name and look")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return self.name

    @property
    def entries(self) -> dict[str, Any]:
        """What staff enter."""
        names = "name logo_id logo_shows_name colour accent phone email letterhead letter_foot"
        return {name: getattr(self, name) for name in names.split()}

    @property
    def palette(self) -> Palette:
        return Palette(self.colour, self.accent)
