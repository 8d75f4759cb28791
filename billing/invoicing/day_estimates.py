"""Estimates for a smart meter's days that are missing, incomplete or unreliable."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from statistics import mean

from django.db import transaction

from billing.invoicing.instalment_estimates import load_uses, yearly_kwh
from billing.invoicing.loading import load_contracts
from common.framework.revocable import TAKEN_BACK
from common.framework.signals import Change, facts_changed
from common.intervals import Quality
from common.messages import Message, RefusedError, message
from common.money import round_kwh
from common.periods import DAY, Period
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract
from contracts.metering.facts import is_usable, load_days
from contracts.metering.models import EstimatedDay
from contracts.tariffs.facts import Catalogue
from engine import estimates
from engine.facts import MeterDay
from engine.schedule import next_period

_REACH, _FEWEST_NEIGHBOURS = 7, 3  # days


def days_awaited(contract: Contract, *, on: date) -> Period:
    """The period that is due or, if none is, the days so far that are not billed."""
    [account] = load_contracts([contract.pk], Catalogue())
    due, start = next_period(account.facts), account.facts.open_from
    return Period(min(start, on - DAY), min(due.period.stop, on) if due else on)


def propose_days(contract: Contract, *, first_day: date, last_day: date, on: date) -> list[EstimatedDay]:
    """Unsaved estimates for those of the days that cannot be billed."""
    if last_day >= on:
        raise RefusedError(message("Only days that are over can be estimated"))
    if first_day > last_day or not (days := Period.inclusive(first_day, last_day) & contract.period):
        raise RefusedError(message("The contract runs on none of these days"))
    point, catalogue = contract.metering_point, Catalogue()
    [account] = load_contracts([contract.pk], catalogue)
    around = Period(days.start - _REACH * DAY, days.stop + _REACH * DAY) & contract.period
    known = load_days([(point.pk, around or days)])[point.pk]
    yearly = yearly_kwh(account.facts, load_uses([contract.pk])[contract.pk], catalogue)
    proposed = []
    for day in (d for d in days if account.facts.meter.is_smart_on(d) and not is_usable(known.get(d))):
        estimate = EstimatedDay(metering_point=point, day=day)
        if len(neighbours := _measured_around(day, known)) >= _FEWEST_NEIGHBOURS:
            _take_the_mean(estimate, neighbours)
        elif account.facts.feed_in:
            raise RefusedError(
                message("Too few days around %(day)s are measured to estimate a yield", day=day)
            )
        else:
            estimate.method, that_day = EstimatedDay.Method.PROFILE, Period(day, day + DAY)
            estimate.kwh = estimates.expected_kwh(
                account.facts, that_day, yearly, reference=catalogue.reference
            )
        if (part := known.get(day)) and part.quality != Quality.L3:  # that much was measured
            estimate.kwh = max(estimate.kwh, round_kwh(part.kwh))
        proposed.append(estimate)
    if not proposed:
        raise RefusedError(message("None of these days lacks a smart meter's values"))
    return proposed


def _measured_around(day: date, known: Mapping[date, MeterDay]) -> list[MeterDay]:
    near = (known.get(day + offset * DAY) for offset in range(-_REACH, _REACH + 1))
    return [values for values in near if values and is_usable(values) and not values.estimated_by]


def _take_the_mean(estimate: EstimatedDay, neighbours: Sequence[MeterDay]) -> None:
    estimate.method = EstimatedDay.Method.NEIGHBOURS
    estimate.kwh = round_kwh(mean(day.kwh for day in neighbours))
    middays = [day.midday_kwh for day in neighbours if day.midday_kwh is not None]
    estimate.midday_kwh = round_kwh(mean(middays)) if len(middays) == len(neighbours) else None


@transaction.atomic
def estimate_days(contract: Contract, *, first_day: date, last_day: date, on: date) -> list[EstimatedDay]:
    lock_contract(contract)
    proposed = propose_days(contract, first_day=first_day, last_day=last_day, on=on)
    _announce(EstimatedDay.objects.bulk_create(proposed), message("Meter values were added or corrected"))
    return proposed


def estimates_of(contract: Contract) -> list[EstimatedDay]:
    own = EstimatedDay.objects.filter(
        metering_point=contract.metering_point_id, day__range=(contract.start, contract.period.last)
    )
    return list(own.order_by("day"))


@transaction.atomic
def take_back_estimates(contract: Contract, ids: Collection[int], *, on: date) -> int:
    """Returns how many of them still counted."""
    lock_contract(contract)
    if not (standing := [estimate for estimate in estimates_of(contract) if estimate.pk in ids]):
        raise RefusedError(message("This was taken back already"))
    EstimatedDay.objects.filter(pk__in=[estimate.pk for estimate in standing]).update(taken_back_on=on)
    _announce(standing, TAKEN_BACK)
    return len(standing)


def _announce(days: Sequence[EstimatedDay], cause: Message) -> None:
    changes = [
        Change(period=Period(row.day, row.day + DAY), cause=cause, metering_point_ids=[row.metering_point_id])
        for row in days
    ]
    facts_changed.send(EstimatedDay, changes=changes)
