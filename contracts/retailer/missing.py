"""What the retailer has still to enter before its site may go public."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.urls import reverse

from common.messages import Message, message
from contracts.retailer.brands import current_brand
from contracts.retailer.legal_texts import LegalTexts
from contracts.retailer.models import LegalText
from contracts.tariffs.models.companies import Supplier

_UNPUBLISHED = {
    LegalText.Kind.IMPRINT: message("The imprint is missing"),
    LegalText.Kind.PRIVACY: message("The privacy notice is missing"),
    LegalText.Kind.TERMS: message("The general terms and conditions are missing"),
    LegalText.Kind.SUMMARY: message("The summary of the contract terms is missing"),
    LegalText.Kind.ACCESSIBILITY: message("The accessibility statement is missing"),
    LegalText.Kind.INFORMATION: message("The yearly information sheet is missing"),
}


@dataclass(frozen=True)
class Missing:
    code: str  # `brand`, `contact` or a kind of legal text
    what: Message

    @property
    def admin_url(self) -> str:
        model = "legaltext" if self.code in LegalText.Kind.values else "brand"
        return reverse(f"admin:retailer_{model}_changelist")


def missing_from_brand() -> list[Missing]:
    brand = current_brand()
    if not brand.pk:
        return [Missing("brand", message("The retailer's name and look are not set"))]
    if not (brand.phone and brand.email):
        return [Missing("contact", message("The site lacks a phone number or an e-mail address"))]
    return []


def missing_texts(suppliers: Iterable[Supplier] | None = None) -> list[Missing]:
    """A kind needs no general text if each of `suppliers`, by default all, has its own."""
    texts, suppliers = LegalTexts(), list(Supplier.objects.all() if suppliers is None else suppliers)
    missing = []
    for kind, what in _UNPUBLISHED.items():
        without = [supplier.name for supplier in suppliers if not texts.of(kind, supplier)]
        if not (texts.of(kind) or texts.of_suppliers(kind)):
            missing.append(Missing(kind, what))
        elif without:
            for_some = message("%(what)s: %(suppliers)s", what=what, suppliers=", ".join(without))
            missing.append(Missing(kind, for_some))
    return missing
