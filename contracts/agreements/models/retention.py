from django.db import models
from django.utils.translation import gettext_lazy as _


class ErasureRequest(models.Model):
    """A former customer is to be anonymised as soon as nothing speaks against it."""

    customer = models.OneToOneField(
        "contracts.Customer", models.CASCADE, related_name="erasure_request", verbose_name=_("customer")
    )
    requested_on = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.customer_id}, {self.requested_on}"


class Purge(models.Model):
    """What a contract had for this `personal_data.Stage` is gone, so its invoices are final."""

    contract = models.ForeignKey("contracts.Contract", models.PROTECT, related_name="purges", db_index=False)
    stage = models.CharField(max_length=10)
    day = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["contract", "stage"], name="purged_once")]

    def __str__(self) -> str:
        return f"{self.contract_id}, {self.stage}"
