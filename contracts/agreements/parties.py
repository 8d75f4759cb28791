"""A contract's invoice address, payer and second partner."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.db import transaction

from common.messages import RefusedError, message
from contracts.agreements.contact import lock_customer
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract, Party


@dataclass(frozen=True)
class Parties:
    addressee: Party | None = None
    payer: Party | None = None
    partner: Party | None = None


def load_parties(contract_ids: Collection[int]) -> dict[int, Parties]:
    """Those of today, by contract id and in one query."""
    latest: dict[int, dict[str, Party | None]] = {pk: {} for pk in contract_ids}
    for party in Party.objects.filter(contract__in=contract_ids).order_by("pk"):
        latest[party.contract_id][party.role] = None if party.is_blank else party
    return {pk: Parties(**by_role) for pk, by_role in latest.items()}


def parties_of(contract: Contract) -> Parties:
    return load_parties([contract.pk])[contract.pk]


def set_invoice_address(
    contract: Contract, *, street: str, postcode: str, city: str, care_of: str = "", email: str = "", on: date
) -> Party:
    """Where this contract's invoices and letters go. They still name the customer."""
    address = {"street": street, "postcode": postcode, "city": city}
    return set_party(contract, Party.Role.ADDRESSEE, on=on, name=care_of, email=email, **address)


@transaction.atomic
def set_party(contract: Contract, role: str, *, on: date, **details: object) -> Party:
    """Replaces whoever has this role. Without details, nobody has it from then on."""
    lock_contract(contract)
    lock_customer(contract.customer)
    party = Party(contract=contract, role=role, valid_from=on, **details)
    party.clean_fields(exclude=["contract"])
    party.check_address(is_needed=role == Party.Role.ADDRESSEE and bool(party.name or party.email))
    if role != Party.Role.ADDRESSEE and not party.name and any(details.values()):
        raise RefusedError(message("The name is missing"))
    party.save()
    return party


@transaction.atomic
def take_back_party(party: Party, *, on: date) -> None:
    """Whoever had the role before has it again, unless a later entry has replaced this one."""
    lock_contract(party.contract)
    party.refresh_from_db(from_queryset=Party.including_taken_back.all())
    if not party.taken_back_on:
        party.take_back(on=on)
