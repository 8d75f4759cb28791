"""Whom a contract's invoices, letters and mails name, and where they go."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from contracts.agreements.models import Contract, Customer, Estate, Party
from contracts.agreements.parties import Parties, load_parties


@dataclass(frozen=True, kw_only=True)
class Addressee:
    """`home` is the customer's own address, where the letter goes to somebody else's (UStG § 11(1))."""

    name: str
    partner: str = ""
    care_of: str = ""
    street: str
    postcode: str
    city: str
    email: str
    home: str = ""
    is_estate: bool = False
    payer: Party | None = None

    @property
    def address(self) -> str:
        care_of = f"c/o {self.care_of}, " if self.care_of else ""
        return f"{care_of}{self.street}, {self.postcode} {self.city}"

    def as_json(self) -> dict[str, Any]:
        shown = asdict(replace(self, payer=None))
        del shown["payer"]
        return shown

    def is_printed_in(self, recipient: dict[str, Any]) -> bool:
        """`recipient` is a stored document's. An older one lacks what did not exist then."""
        own = self.as_json()
        return all((recipient.get(name) or "") == (own[name] or "") for name in own if name != "email")


def load_addressees(contracts: Iterable[Contract]) -> dict[int, Addressee]:
    """By contract id, in a fixed number of queries if the contracts come with their customers."""
    by_id = {contract.pk: contract for contract in contracts}
    parties = load_parties(by_id)
    dead = {contract.customer_id for contract in by_id.values() if contract.customer.died_on}
    estates = {estate.customer_id: estate for estate in Estate.objects.filter(customer__in=dead)}
    return {pk: _addressee(c.customer, parties[pk], estates.get(c.customer_id)) for pk, c in by_id.items()}


def addressee_of(contract: Contract) -> Addressee:
    return load_addressees([contract])[contract.pk]


def _addressee(customer: Customer, parties: Parties, estate: Estate | None) -> Addressee:
    """The estate's address comes before the contract's, and that before the customer's."""
    addressee = Addressee(
        name=customer.name,
        partner=parties.partner.name if parties.partner else "",
        care_of=customer.care_of,
        email=customer.email,
        payer=parties.payer,
        **place_of(customer),
    )
    if own := parties.addressee:
        home = customer.address if own.name else ""
        addressee = replace(
            addressee, care_of=own.name, email=own.email or customer.email, home=home, **place_of(own)
        )
    if estate and estate.street:
        addressee = replace(addressee, care_of=estate.contact, home=customer.address, **place_of(estate))
    return replace(addressee, is_estate=True, email=estate.email) if estate else addressee


def place_of(row: Customer | Party | Estate) -> dict[str, Any]:
    return {"street": row.street, "postcode": row.postcode, "city": row.city}
