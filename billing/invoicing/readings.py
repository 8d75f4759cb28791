"""Readings for the sake of an invoice: an estimated one, and one for an interim invoice."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.invoicing.instalments import load_uses, yearly_kwh
from billing.invoicing.loading import load_contracts
from billing.invoicing.models import Invoice
from billing.invoicing.operations import issue_interim
from common.messages import RefusedError, message
from common.money import round_half_up
from common.periods import DAY, Period, years_after
from contracts.agreements.meter_entries import enter_reading, refuse_future
from contracts.agreements.models import Contract
from contracts.agreements.operations import lock_contract
from contracts.metering.models import Reading
from contracts.metering.readings import latest_reading, record_reading
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Commodity
from contracts.tariffs.naming import in_words
from engine import estimates
from engine.holds import CannotBillError


def expected_register(contract: Contract, *, day: date) -> tuple[Decimal, Decimal | None]:
    """The register at the end of `day` by last year's use, and the conversion factor that this assumes."""
    point, catalogue = contract.metering_point, Catalogue()
    last = latest_reading(point, until=day - DAY)
    if last is None:
        raise RefusedError(message("There is no earlier reading to estimate from"))
    converted = (
        Reading.objects.filter(meter__metering_point=point).exclude(factor=None).order_by("day").last()
    )
    factor = converted.factor if converted else None
    if factor is None and point.commodity == Commodity.GAS:
        raise RefusedError(message("There is no earlier conversion factor to estimate with"))
    [account] = load_contracts([contract.pk], catalogue)
    days = Period.inclusive(last.day if last.reason in ("start", "install") else last.day + DAY, day)
    yearly = yearly_kwh(account.facts, load_uses([contract.pk])[contract.pk], catalogue)
    try:
        kwh = estimates.expected_kwh(account.facts, days, yearly, reference=catalogue.reference)
    except CannotBillError as hold:
        raise RefusedError(in_words(hold.detail)) from hold
    register = round_half_up(last.value + kwh / (factor or 1), places=0)
    return (register % 10**last.meter.digits if last.meter.digits else register), factor


def reading_awaited(contract: Contract, *, on: date) -> tuple[date, str]:
    """The day and occasion of the reading that the contract needs next, as far as that day has come."""
    [account] = load_contracts([contract.pk], Catalogue())
    if contract.end and contract.end < on:
        return contract.end, Reading.Reason.END
    annual = [r.boundary for r in account.facts.meter.readings if r.reason == Reading.Reason.ANNUAL]
    year_end = years_after(max([account.facts.open_from, *annual])) - DAY
    return (year_end, Reading.Reason.ANNUAL) if year_end < on else (on - DAY, Reading.Reason.INTERIM)


@transaction.atomic
def estimate_reading(contract: Contract, *, day: date, reason: str, on: date | None = None) -> Reading:
    """Stores the expected register as a reading that invoices mark as estimated, for no day after `on`."""
    lock_contract(contract)
    if on:
        refuse_future(day, on=on)
    point = contract.metering_point
    if Reading.objects.filter(meter__metering_point=point, day__gte=day).exclude(origin="estimated").exists():
        raise RefusedError(message("The meter was read on or after %(day)s", day=day))
    value, factor = expected_register(contract, day=day)
    return record_reading(
        point, day=day, value=value, reason=reason, origin=Reading.Origin.ESTIMATED, factor=factor
    )


@transaction.atomic
def read_and_issue_interim(
    contract: Contract, *, day: date, on: date, value: Decimal | None = None, factor: Decimal | None = None
) -> Invoice:
    """Issues an interim invoice up to `day`, on the customer's reading if there is one."""
    if value is not None:
        reason, origin = Reading.Reason.INTERIM, Reading.Origin.CUSTOMER
        enter_reading(contract, day=day, on=on, value=value, factor=factor, reason=reason, origin=origin)
    return issue_interim(contract, last_day=day, on=on)
