"""Who may sign which tariff, and which changes a contract allows."""

from collections.abc import Iterator
from datetime import date

from common.messages import Message, message
from contracts.agreements.models import Contract
from contracts.tariffs.models import BillingInterval, Direction, GridArea, Tariff


def reasons_unbillable(contract: Contract, tariff: Tariff, *, billing: str) -> Iterator[Message]:
    """What could not be billed. Refused always, also in an imported book."""
    yield from reasons_against_point(contract, tariff, billing=billing)
    if (package := contract.bonus_package) and package not in (
        tariff.included_package,
        *tariff.packages.all(),
    ):
        yield message("%(tariff)s has no bonus package %(package)s", tariff=tariff.name, package=package.code)
    if contract.supply_contract:
        yield from _reasons_against_link(tariff.direction, contract.supply_contract)


def reasons_against_point(contract: Contract, tariff: Tariff, *, billing: str) -> Iterator[Message]:
    point = contract.metering_point
    if (tariff.commodity, tariff.direction) != (point.commodity, point.direction):
        yield message(
            "%(tariff)s does not fit the metering point's commodity or direction", tariff=tariff.name
        )
    if billing == BillingInterval.MONTHLY and not point.is_smart_on(contract.start):
        yield message("Monthly billing needs a smart meter")


def reasons_against_value(contract: Contract, name: str, value: object) -> Iterator[Message]:
    """What forbids this `grid`, `feed_in_ct`, `feed_in_vat` or `supply_contract`."""
    direction = contract.metering_point.direction
    if isinstance(value, Contract):
        yield from _reasons_against_link(direction, value)
    elif name == "grid" and direction == Direction.FEED_IN and value != Contract.Grid.SEPARATE:
        yield message("A feed-in contract has no grid fees")
    elif name != "grid" and direction != Direction.FEED_IN:
        yield message("Only a feed-in contract has this value")


def _reasons_against_link(direction: str, linked: Contract) -> Iterator[Message]:
    point = linked.metering_point
    if direction != Direction.FEED_IN or (point.commodity, point.direction) != ("electricity", "supply"):
        yield message("Only a feed-in contract can be linked, and only to an electricity supply contract")


def reasons_not_offered(
    contract: Contract, tariff: Tariff, *, changing_on: date | None = None
) -> Iterator[Message]:
    """Why the tariff is not offered to this contract. Refused when new; a warning in an imported book.

    The contract need not be saved. Prefetch the tariff's `areas` to check many.
    """
    name = tariff.name
    day = changing_on or (contract.start if tariff.offer_limits_start else contract.signed)
    if not tariff.on_offer:
        yield message("%(tariff)s is not open to new contracts", tariff=name)
    if tariff.offered_from and day < tariff.offered_from:
        yield message("%(tariff)s is offered only from %(day)s", tariff=name, day=tariff.offered_from)
    if tariff.offered_until and day > tariff.offered_until:
        yield message("%(tariff)s was offered only until %(day)s", tariff=name, day=tariff.offered_until)
    if contract.annual_kwh > tariff.max_annual_kwh:
        yield message("%(tariff)s is for at most %(kwh)s kWh a year", tariff=name, kwh=tariff.max_annual_kwh)
    if tariff.needs_quarter_hours and not (
        contract.metering_point.is_smart_on(changing_on or contract.start) and contract.quarter_hour_consent
    ):
        yield message("%(tariff)s needs a smart meter and consent to quarter-hour values", tariff=name)
    if contract.binding and not tariff.binding_months and not changing_on:
        yield message("%(tariff)s has no binding option", tariff=name)
    yield from _reasons_not_offered_at(contract, changing_on or contract.start, tariff)


def reasons_against_tariff_change(current: Tariff, new: Tariff) -> Iterator[Message]:
    """What forbids a change of tariff within one contract."""
    if (new.supplier_id, new.commodity, new.direction) != (
        current.supplier_id,
        current.commodity,
        current.direction,
    ):
        yield message("A change to another supplier, commodity or direction needs a new contract")
    elif new != current and new.family and new.family == current.family:
        yield message("%(tariff)s allows no change to %(other)s", tariff=current.name, other=new.name)


def reasons_against_billing_change(
    contract: Contract, billing: str, *, valid_from: date
) -> Iterator[Message]:
    if valid_from.day != 1 and valid_from != contract.start:
        yield message("The billing interval can change only on the first of a month")
    if billing == BillingInterval.MONTHLY and not contract.metering_point.is_smart_on(valid_from):
        yield message("Monthly billing needs a smart meter")


def _reasons_not_offered_at(contract: Contract, day: date, tariff: Tariff) -> Iterator[Message]:
    point, (profile, area_id, _station) = contract.metering_point, contract.site_on(day)
    areas = [area.pk for area in tariff.areas.all()]
    if areas and area_id not in areas:
        area = point.grid_area if area_id == point.grid_area_id else GridArea.objects.get(pk=area_id)
        yield message("%(tariff)s is not offered in %(area)s", tariff=tariff.name, area=area.name)
    if not profile.startswith(tuple(prefix.strip() for prefix in tariff.profiles.split(","))):
        yield message(
            "%(tariff)s is not offered for load profile %(profile)s", tariff=tariff.name, profile=profile
        )
    if tariff.max_amperes and point.amperes and point.amperes > tariff.max_amperes:
        yield message(
            "%(tariff)s is for fuses up to %(amperes)s A", tariff=tariff.name, amperes=tariff.max_amperes
        )


# Released names
mismatches = reasons_unbillable
objections = reasons_not_offered
obstacles_to_change = reasons_against_tariff_change
obstacles_to_billing = reasons_against_billing_change
