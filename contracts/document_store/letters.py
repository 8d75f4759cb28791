"""Copies what the head and foot of a letter show, so that later changes never reach it."""

from typing import Any

from contracts.agreements.models import Contract
from contracts.tariffs.models.companies import Company

ADDRESS = ("name", "street", "postcode", "city")
COMPANY = (*ADDRESS, "phone", "email", "website")
ISSUER = (*COMPANY, "vat_number", "company_register", "iban", "bic", "creditor_id", "is_sample")
RECIPIENT = (*ADDRESS, "number", "email", "language", "vat_number")


def letterhead(contract: Contract, *, issuer: Company | None = None) -> dict[str, Any]:
    """What `letter.html` needs. The issuer is the contract's supplier unless another is named."""
    company = issuer or contract.supplier
    return {
        "issuer": {name: getattr(company, name, "") for name in ISSUER},
        "recipient": {name: getattr(contract.customer, name) for name in RECIPIENT},
        "contract": {"number": contract.number},
    }
