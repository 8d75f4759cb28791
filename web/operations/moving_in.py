"""A new contract: customer and metering point may be new or known, and another tenant may be leaving."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils import timezone

from bonuses import wash
from common.periods import DAY
from contracts.agreements import handover, operations
from contracts.agreements.contact import lock_customer
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.moving_out import Address, move_out
from contracts.metering.models import Reading
from contracts.metering.readings import record_reading
from contracts.tariffs.models import Tariff
from web.operations import contract_letters
from web.storefront import confirmation, mails


@transaction.atomic
def move_in(
    contract: Contract,
    *,
    tariff: Tariff,
    billing: str,
    e_communication: bool,
    on: date,
    iban: str = "",
    bic: str = "",
    register: Decimal | None = None,
    meter_number: str = "",
    factor: Decimal | None = None,
    forwarding: Address | None = None,
) -> Contract:
    """Signs an unsaved contract, and saves its customer and metering point if they are new.

    Both tenants get a confirmation, the leaving one at the `forwarding` address.
    """
    point, customer = contract.metering_point, contract.customer
    if point.pk is None:
        point.save()
    if leaving := handover.leaving_contract(point.number, contract.start):
        move_out(leaving, last_day=contract.start - DAY, on=on, waive_notice=True)
    if customer.pk is None:
        operations.register_customer(customer)
    lock_customer(customer)
    contract.metering_point, contract.customer = point, customer  # for their new ids
    mandate = paper_mandate(
        contract, iban=iban, bic=bic, creditor_id=contract.supplier_id or tariff.supplier_id
    )
    by_mail = e_communication and bool(customer.email)
    operations.sign_contract(
        contract, tariff=tariff, billing=billing, e_communication=by_mail, mandate=mandate
    )
    if leaving:
        handover.note_handover(leaving, to=contract)
    if forwarding and (former := handover.former_of(contract)):
        handover.forward(former, forwarding, to=contract, on=on)
    if register is not None:
        # It stands at the midnight between the two tenants, so it closes the earlier one's period too.
        record_reading(
            point,
            day=contract.start,
            value=register,
            reason=Reading.Reason.START,
            origin=Reading.Origin.CUSTOMER,
            factor=factor,
            meter_number=meter_number,
        )
    if leaving:
        contract_letters.confirm_end(leaving, on=on)
    welcome(contract, on=on)
    return contract


def paper_mandate(contract: Contract, *, iban: str, bic: str, creditor_id: int) -> Mandate | None:
    """The one that was signed with the contract, if there is an IBAN."""
    if not iban:
        return None
    customer = contract.customer
    account = {"iban": iban, "bic": bic, "holder": customer.name}
    return operations.register_mandate(
        Mandate(customer=customer, creditor_id=creditor_id, signed=contract.signed, **account)
    )


def welcome(contract: Contract, *, on: date) -> None:
    """Sends what an accepted application gets."""
    order = confirmation.as_application(contract)
    document = confirmation.create(order, contract, on=on)
    if order.email:
        mails.welcome(order, document, now=timezone.now())
    wash.welcome(contract, on=on)


# Released names
leaving_contract = handover.leaving_contract
