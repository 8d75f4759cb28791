"""Changing a metering point's profile, grid area, meter type or weather station, and mending them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import transaction

from common.messages import Message, RefusedError, message, refuse_if_any
from common.periods import FOREVER, Period
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms, in_force, load_terms
from contracts.metering.changes import record_change
from contracts.metering.models import MeteringPoint, PointChange
from contracts.tariffs.models import BillingInterval, Commodity, Direction, HeatingProfile, Series, Tariff


@transaction.atomic
def change_site(point: MeteringPoint, *, valid_from: date, **values: Any) -> PointChange:
    """Sets any of `PointChange.NAMES` from that day on. The days before keep what they have."""
    lock_site(point)
    if values.get("smart_meter") is False:
        refuse_if_any(reasons_against_conventional_meter(point, valid_from))
    return record_change(point, valid_from, **values)


@transaction.atomic
def mend_site(contract: Contract, *, day: date, **values: Any) -> None:
    """Replaces the profile, grid area or weather station that holds on `day`, since it began to hold."""
    point = contract.metering_point
    lock_site(point)
    contract.refresh_from_db(fields=["own_profile"])
    for name, value in values.items():
        change = next(
            (c for c in point.changes.filter(valid_from__lte=day).reverse() if name in c.names), None
        )
        is_own = contract.own_profile and not (change and change.valid_from >= contract.start)
        if name == "profile" and is_own:
            contract.own_profile = value
            contract.save(update_fields=["own_profile"])
        else:
            row = change or point
            setattr(row, name, value)
            row.save(update_fields=[name])


@transaction.atomic
def take_back_site_change(change: PointChange, name: str) -> None:
    """Takes back one value. The same day's others stay."""
    point = change.metering_point
    lock_site(point)
    stored = point.changes.filter(pk=change.pk).first()
    if stored is None or name not in stored.names:
        raise RefusedError(message("This change was taken back already"))
    nothing = None if PointChange._meta.get_field(name).null else ""
    record_change(point, stored.valid_from, **{name: nothing})  # type: ignore[arg-type]
    if name == "smart_meter" and not point.is_smart_on(stored.valid_from):
        refuse_if_any(reasons_against_conventional_meter(point, stored.valid_from))


def lock_site(point: MeteringPoint) -> None:
    """Waits for a bill run that has one of its contracts, and reads the point anew."""
    list(point.contracts.select_for_update(no_key=True).order_by("pk").values_list("pk"))
    point.refresh_from_db(from_queryset=MeteringPoint.objects.select_for_update(no_key=True))


def reasons_against_conventional_meter(
    point: MeteringPoint, day: date, unsaved: Mapping[int, Sequence[Terms]] | None = None
) -> Iterator[Message]:
    """Monthly billing on the days from `day` until the meter is known to be smart again.

    `unsaved` are terms, by contract id, that count in place of the stored ones.
    """
    resumes = [c.valid_from for c in point.all_changes if c.smart_meter] + [point.smart_since or day]
    days = Period(day, min((since for since in resumes if since > day), default=FOREVER))
    contracts = point.contracts.overlapping(days).in_bulk()
    for pk, timeline in {**load_terms(contracts), **(unsaved or {})}.items():
        held = [
            in_force(timeline, max(day, terms.valid_from))
            for terms in timeline
            if terms.valid_from < days.stop
        ]
        if any(terms.billing == BillingInterval.MONTHLY for terms in held):
            yield message(
                "The meter sends no more values, but contract %(contract)s is billed monthly. "
                "Change its billing, and then the metering point.",
                contract=contracts[pk].number,
            )


def usual_profile(tariff: Tariff) -> str:
    if tariff.commodity == Commodity.GAS:
        return "HE"
    return "E1" if tariff.direction == Direction.FEED_IN else "H0"


def weather_stations() -> set[str]:
    """Those whose temperatures are known."""
    codes = Series.objects.filter(code__startswith="temperature:").values_list("code", flat=True)
    return {code.removeprefix("temperature:") for code in codes}


def profiles_with_weights() -> set[str]:
    """The load profiles by which kWh can be spread over days."""
    codes = Series.objects.filter(code__startswith="profile:").values_list("code", flat=True)
    return {code.removeprefix("profile:") for code in codes} | set(
        HeatingProfile.objects.values_list("code", flat=True)
    )
