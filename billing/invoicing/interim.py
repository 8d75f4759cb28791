"""The interim invoice that a customer may ask for once a year, free of charge (ElWG § 43(4))."""

from datetime import date

from django.db import transaction

from billing.invoicing.ledger import lock_contracts
from billing.invoicing.outlook import ContractOutlook
from common.messages import RefusedError, message
from common.periods import Period, years_after
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BillingInterval, Direction
from engine.schedule import next_period


def is_offered(contract: Contract, *, on: date) -> bool:
    is_supplied = contract.metering_point.direction == Direction.SUPPLY and on in contract.period
    return is_supplied and terms_on(contract, on).billing == BillingInterval.ANNUAL


def days_to_bill(contract: Contract, *, on: date) -> Period:
    """From the last invoice to the last value or reading. Raises `RefusedError` if none can be asked for."""
    if not is_offered(contract, on=on):
        raise RefusedError(message("An interim invoice is for a running supply with an annual invoice."))
    outlook = ContractOutlook(contract, on=on)
    if earlier := contract.interim_requests.order_by("last_day").last():
        if earlier.last_day >= outlook.facts.open_from:
            raise RefusedError(
                message("Your interim invoice up to %(day)s is being prepared.", day=earlier.last_day)
            )
        if on < (again := years_after(earlier.last_day)):
            raise RefusedError(
                message("You can have one interim invoice a year, the next from %(day)s.", day=again)
            )
    if outlook.measured is None:
        raise RefusedError(message("We have no meter values for the days that are not billed yet."))
    days, due = outlook.measured.period, next_period(outlook.facts)
    if due and due.period.stop <= days.stop:
        raise RefusedError(
            message("Your invoice up to %(day)s is being prepared anyway.", day=due.period.last)
        )
    return days


@transaction.atomic
def request_interim(contract: Contract, *, on: date) -> Period:
    """Returns its days. The next bill run that has their prices issues it."""
    lock_contracts([contract.pk])
    days = days_to_bill(contract, on=on)
    contract.interim_requests.create(last_day=days.last)
    return days
