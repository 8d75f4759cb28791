"""What happens to customers: another name, death, a successor, and being found to be a duplicate."""

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.revocable import Revocable
from contracts.agreements.models.addresses import OptionallyAddressed
from contracts.agreements.models.customers import Customer


class NameChange(Revocable):
    """Before `valid_from` the customer had the `former_name`."""

    customer = models.ForeignKey(
        Customer, models.CASCADE, related_name="name_changes", verbose_name=_("customer")
    )
    valid_from = models.DateField(_("valid from"))
    former_name = models.CharField(_("former name"), max_length=200)

    class Meta:
        ordering = ["valid_from", "pk"]
        default_permissions = ()
        verbose_name = _("change of name")

    def __str__(self) -> str:
        return self.former_name


class Estate(Revocable, MasterData, OptionallyAddressed):
    """Who looks after a dead customer's affairs, and what the death has stopped."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="estates", verbose_name=_("customer"))
    contact = models.CharField(_("contact person"), max_length=200, blank=True)
    email = models.EmailField(_("e-mail address"), blank=True)
    phone = models.CharField(_("phone"), max_length=40, blank=True)
    former_email = models.EmailField(blank=True, editable=False)
    former_login = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, editable=False, related_name="+"
    )
    stopped = models.JSONField(default=dict, editable=False)  # lists of ids

    class Meta:
        default_permissions = ()
        verbose_name = _("estate")
        constraints = [
            models.UniqueConstraint(fields=["customer"], condition=Q(taken_back_on=None), name="one_estate")
        ]

    def __str__(self) -> str:
        return str(self.customer)


class Succession(Revocable):
    """Another person has taken over the contract `old`, and goes on with it as `new`."""

    old = models.ForeignKey("contracts.Contract", models.PROTECT, related_name="successions")
    new = models.OneToOneField("contracts.Contract", models.PROTECT, related_name="succession")
    former_end = models.DateField(null=True)
    former_end_reason = models.CharField(max_length=10, blank=True)
    changed = models.JSONField(default=dict)  # ids of what else was ended or begun

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.old} > {self.new}"


class Merger(Revocable):
    """All that `duplicate` had went to `kept`."""

    duplicate = models.ForeignKey(Customer, models.CASCADE, related_name="mergers_away")
    kept = models.ForeignKey(Customer, models.CASCADE, related_name="mergers")
    merged_on = models.DateField()
    moved = models.JSONField(default=dict)  # ids by model
    filled = models.JSONField(default=list)  # the names of the fields that `kept` had lacked

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.duplicate.number} > {self.kept.number}"
