"""Readings that customers enter. None can reach a billed period, and none issues an invoice by itself."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.invoicing import ledger
from billing.invoicing.loading import load_contracts
from billing.invoicing.readings import expected_register
from common.messages import Message, RefusedError, message
from common.periods import DAY
from contracts.agreements.models import Contract
from contracts.metering.models import Reading
from contracts.metering.readings import latest_reading, meter_on, record_reading
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Commodity
from engine.schedule import next_period
from web.portal.models import ReportedReading
from web.portal.use import own_readings

# An advance looks wrong beyond twice or below half the expected one, give or take this much.
LEEWAY = 30

Cause = ReportedReading.Cause


def doubt_about(contract: Contract, *, day: date, value: Decimal) -> Message | None:
    last = _reading_before(contract, day)
    if last is None:
        return None
    advance = _advance(last, value)
    try:
        expected = _advance(last, expected_register(contract, day=day)[0])
    except RefusedError:
        expected = None
    if expected is not None and expected / 2 - LEEWAY <= advance <= 2 * expected + LEEWAY and advance >= 0:
        return None
    if value < last.value:
        return message(
            "This is less than the reading of %(day)s, which was %(last)s.", day=last.day, last=last.value
        )
    if expected is None:
        return None
    return message(
        "The meter would have moved by %(advance)s since %(day)s. We expected about %(expected)s.",
        advance=advance,
        day=last.day,
        expected=round(expected),
    )


def check(contract: Contract, *, day: date, value: Decimal, on: date) -> Cause | None:
    """Raises `RefusedError` for one that cannot be taken. Returns why a clerk must see it, if so."""
    point = contract.metering_point
    [account] = load_contracts([contract.pk], Catalogue())
    if day > on or day not in contract.period:
        raise RefusedError(message("Please give a day of your contract that is not in the future."))
    if day < account.facts.open_from:
        raise RefusedError(message("That day has been billed. If the invoice is wrong, please write to us."))
    if point.is_smart_on(day):
        raise RefusedError(message("Your smart meter sends its values by itself."))
    own_slip = {"day": day, "reason": Reading.Reason.INTERIM, "origin": Reading.Origin.CUSTOMER}
    if later := own_readings(contract).filter(day__gte=day).exclude(**own_slip).first():
        raise RefusedError(message("We have a reading of %(day)s. Please enter a later one.", day=later.day))
    if (meter := meter_on(point, day)) and value >= 10 ** (meter.digits or 10):
        raise RefusedError(message("Your meter has only %(digits)s digits.", digits=meter.digits or 10))
    due = next_period(account.facts)
    if day == contract.end or (due and due.period.last == day) or point.is_smart_on(day + DAY):
        return Cause.CLOSING
    if _reading_before(contract, day) is None:
        return Cause.FIRST
    if doubt_about(contract, day=day, value=value):
        return Cause.UNLIKELY
    return Cause.GAS if point.commodity == Commodity.GAS else None


@transaction.atomic
def report(contract: Contract, *, day: date, value: Decimal, on: date) -> bool:
    """Returns whether it counts at once. A second one for the same day replaces the first."""
    ledger.lock_contracts([contract.pk])
    if cause := check(contract, day=day, value=value, on=on):
        contract.reported_readings.update_or_create(day=day, defaults={"value": value, "cause": cause})
        return False
    contract.reported_readings.filter(day=day).delete()
    record_reading(
        contract.metering_point,
        day=day,
        value=value,
        reason=Reading.Reason.INTERIM,
        origin=Reading.Origin.CUSTOMER,
    )
    return True


@transaction.atomic
def accept(reported: ReportedReading, *, factor: Decimal | None = None, meter_number: str = "") -> Reading:
    contract = reported.contract
    reason = Reading.Reason.END if reported.day == contract.end else Reading.Reason.INTERIM
    if own_readings(contract).filter(day=reported.day).exclude(origin__in=["customer", "estimated"]).exists():
        raise RefusedError(message("The grid operator has read the meter on that day meanwhile."))
    reported.delete()
    return record_reading(
        contract.metering_point,
        day=reported.day,
        value=reported.value,
        reason=reason,
        origin=Reading.Origin.CUSTOMER,
        factor=factor,
        meter_number=meter_number,
    )


def _reading_before(contract: Contract, day: date) -> Reading | None:
    last = latest_reading(contract.metering_point, until=day - DAY)
    return last if last and last.day >= contract.start else None


def _advance(last: Reading, value: Decimal) -> Decimal:
    rolled_over = 10**last.meter.digits if last.meter.digits and value < last.value else 0
    return value - last.value + rolled_over
