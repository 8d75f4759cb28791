from django.db import models
from django.utils.translation import gettext_lazy as _

from common.messages import RefusedError, message


class OptionallyAddressed(models.Model):
    street = models.CharField(_("street"), max_length=200, blank=True)
    postcode = models.CharField(_("postcode"), max_length=10, blank=True)
    city = models.CharField(_("city"), max_length=100, blank=True)

    class Meta:
        abstract = True

    @property
    def address(self) -> str:
        return f"{self.street}, {self.postcode} {self.city}" if self.street else ""

    def check_address(self, *, is_needed: bool = False) -> None:
        parts = (self.street, self.postcode, self.city)
        if (is_needed or any(parts)) and not all(parts):
            raise RefusedError(message("An address needs street, postcode and city"))
