"""Copies what the head and foot of a letter show, so that later changes never reach it."""

from typing import Any

from contracts.agreements.models import Contract
from contracts.tariffs.models.companies import Company, SalesPartner

ADDRESS = ("name", "street", "postcode", "city")
COMPANY = (*ADDRESS, "phone", "email", "website")
ISSUER = (*COMPANY, "vat_number", "company_register", "iban", "bic", "creditor_id", "is_sample")
RECIPIENT = (*ADDRESS, "number", "email", "language", "vat_number")


def letterhead(contract: Contract, *, issuer: Company | None = None) -> dict[str, Any]:
    """What `letter.html` needs. The issuer is the contract's supplier unless another is named.

    The look is added as the document is stored.
    """
    company = issuer or contract.supplier
    copied = {name: getattr(company, name, "") for name in (*ISSUER, "code")}
    if isinstance(company, SalesPartner):
        copied |= {
            "is_partner": True,
            "is_sample": contract.supplier.is_sample,
            "code": contract.supplier.code,
        }
    return {
        "issuer": copied,
        "recipient": {name: getattr(contract.customer, name) for name in RECIPIENT},
        "contract": {"number": contract.number},
    }
