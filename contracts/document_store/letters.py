"""Copies what the head and foot of a letter show, so that later changes never reach it."""

from collections.abc import Sequence
from typing import Any

from contracts.agreements.addressing import Addressee, load_addressees, place_of
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from contracts.tariffs.models.companies import Company, SalesPartner

ADDRESS = ("name", "street", "postcode", "city")
COMPANY = (*ADDRESS, "phone", "email", "website")
ISSUER = (*COMPANY, "vat_number", "company_register", "iban", "bic", "creditor_id", "is_sample")
RECIPIENT = (*ADDRESS, "number", "email", "language", "vat_number")
_FOR_THE_PAYER = ("debit_notice",)


def letterhead(contract: Contract, *, issuer: Company | None = None) -> dict[str, Any]:
    """What `letter.html` needs. The issuer is the contract's supplier unless another is named.

    The look and the contract's own address are added as the document is stored.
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


def address_letters(documents: Sequence[Document]) -> None:
    """Gives unsaved letters the address that they go to, in a fixed number of queries."""
    letters = [document for document in documents if "recipient" in document.data]
    addressees = load_addressees(letter.contract for letter in letters)
    for letter in letters:
        addressee = addressees[letter.contract_id]
        letter.data["recipient"] = letter.data["recipient"] | (
            _payer(letter, addressee) or addressee.as_json()
        )


def mailbox_of(document: Document, addressee: Addressee) -> tuple[str, str]:
    """The name and e-mail address of whoever gets it by mail. `addressee` is its contract's of today."""
    printed = document.data.get("recipient", {})
    if not printed.get("is_payer"):
        return addressee.name, addressee.email
    payer = addressee.payer
    return printed["name"], payer.email if payer and payer.name == printed["name"] else printed["email"]


def _payer(letter: Document, addressee: Addressee) -> dict[str, Any] | None:
    """A debit is announced to whoever holds the account, if their address is known."""
    payer = addressee.payer
    if not (payer and payer.street and letter.kind in _FOR_THE_PAYER):
        return None
    if payer.name != letter.data.get("mandate", {}).get("holder"):
        return None
    return {"name": payer.name, "email": payer.email, "vat_number": "", "is_payer": True, **place_of(payer)}
