"""Who a mail is from."""

from dataclasses import dataclass
from email.utils import formataddr, parseaddr

from django.conf import settings

from contracts.retailer.brands import Brands
from contracts.tariffs.models.companies import Supplier


@dataclass(frozen=True)
class Sender:
    name: str
    reply_to: str
    signature: str  # the lines beneath the closing words

    @property
    def from_email(self) -> str:
        """The operator's address, under this name."""
        return formataddr((self.name, parseaddr(settings.DEFAULT_FROM_EMAIL)[1]))


def sender_for(supplier: Supplier | None = None, brands: Brands | None = None) -> Sender:
    """A mail about a contract also names the supplier behind the brand. Pass `brands` for many mails."""
    brand = (brands or Brands()).of(supplier.code if supplier else "")
    if supplier:
        name = brand.name if brand.pk else supplier.name
        email = supplier.email or brand.email
        names = [supplier.name] if name in supplier.name else [name, supplier.name]
        lines = [*names, supplier.address if supplier.street else "", supplier.phone or brand.phone, email]
    else:
        name, email = brand.name, brand.email
        lines = [name, brand.phone, email]
    if not brand.pk:
        name = parseaddr(settings.DEFAULT_FROM_EMAIL)[0] or name
    return Sender(_one_line(name), email, "\n".join(_one_line(line) for line in lines if line))


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
