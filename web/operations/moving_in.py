"""A new contract: customer and metering point may be new or known, and another tenant may be leaving."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from bonuses import wash
from common.periods import DAY
from contracts.agreements import operations
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.moving_out import move_out
from contracts.metering.models import Reading
from contracts.metering.readings import record_reading
from contracts.tariffs.models import Tariff


def leaving_contract(point_number: str, start: date) -> Contract | None:
    """Returns the contract that has to end if another begins at the metering point on `start`."""
    running = Contract.objects.running_on(start)
    return running.filter(metering_point__number=point_number, start__lt=start).first()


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
) -> Contract:
    """Signs an unsaved contract, and saves its customer and metering point if they are new."""
    point, customer = contract.metering_point, contract.customer
    if point.pk is None:
        point.save()
    if leaving := leaving_contract(point.number, contract.start):
        move_out(leaving, last_day=contract.start - DAY, on=on, waive_notice=True)
    if customer.pk is None:
        operations.register_customer(customer)
    contract.metering_point, contract.customer = point, customer  # for their new ids
    mandate = None
    if iban:
        account = {"iban": iban, "bic": bic, "holder": customer.name}
        creditor_id = contract.supplier_id or tariff.supplier_id
        mandate = operations.register_mandate(
            Mandate(customer=customer, creditor_id=creditor_id, signed=contract.signed, **account)
        )
    by_mail = e_communication and bool(customer.email)
    operations.sign_contract(
        contract, tariff=tariff, billing=billing, e_communication=by_mail, mandate=mandate
    )
    wash.welcome(contract, on=on)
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
    return contract
