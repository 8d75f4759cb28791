"""A customer leaves the place of supply."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from common.framework.abstract import Addressed
from common.messages import Message, message
from contracts.agreements.addressing import addressee_of
from contracts.agreements.contact import change_contact
from contracts.agreements.ending import end_contract, give_notice
from contracts.agreements.lookalikes import plain
from contracts.agreements.meter_entries import enter_reading
from contracts.agreements.models import Contract
from contracts.metering.models import Reading


class Address(NamedTuple):
    street: str
    postcode: str
    city: str


def address_of(row: Addressed) -> Address:
    return Address(row.street, row.postcode, row.city)


def doubts_about_address(contract: Contract) -> Iterator[Message]:
    """After a move, until it is known where letters should go."""
    if contract.end_reason != Contract.EndReason.MOVE:
        return
    flat, recipient = contract.metering_point, addressee_of(contract)
    if (plain(recipient.street), recipient.postcode) == (plain(flat.street), flat.postcode):
        yield message(
            "The final invoice of %(contract)s is addressed to %(address)s, which the customer leaves. "
            "Enter a new address or an invoice address first.",
            contract=contract.number,
            address=flat.address,
        )


@transaction.atomic
def move_out(
    contract: Contract,
    *,
    last_day: date,
    on: date,
    new_address: Address | None = None,
    register: Decimal | None = None,
    factor: Decimal | None = None,
    waive_notice: bool = False,
) -> Contract:
    """Ends the contract under its lock, with the closing reading and the new address where they are known.

    A binding does not hold a customer who moves. The notice period does, unless staff waive it.
    """
    if waive_notice:
        end_contract(contract, last_day=last_day, reason=Contract.EndReason.MOVE)
    else:
        give_notice(contract, reason=Contract.EndReason.MOVE, notice_on=on, last_day=last_day)
    if register is not None:
        enter_reading(
            contract,
            day=last_day,
            on=on,
            value=register,
            factor=factor,
            reason=Reading.Reason.END,
            origin=Reading.Origin.CUSTOMER,
        )
    if new_address:
        change_contact(contract.customer, **new_address._asdict())
    return contract
