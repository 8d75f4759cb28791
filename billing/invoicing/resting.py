"""Which invoices rest on a fact, as conditions on `Invoice`."""

from collections.abc import Iterable
from datetime import date
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Exists, F, OuterRef, Q

from billing.invoicing import differences
from billing.invoicing.models import InvoiceLine
from common.framework.signals import Change
from common.periods import DAY, FOREVER, Period, month_start
from contracts.agreements.models import (
    Contract,
    SocialEligibility,
    TermsChange,
)
from contracts.agreements.models.social import LevyRelief
from contracts.agreements.queries import changes_to_tariff
from contracts.metering.models import MeteringPoint, PointChange, Reading
from contracts.tariffs.models import (
    PriceVersion,
    Rate,
    Series,
    Tariff,
)

NONE = Q(pk__in=[])
# Meter values are one stretch with no readings, so any second stretch means that there are some.
_FROM_READINGS = ~Q(snapshot__metering__0__readings=[]) | Q(snapshot__metering__1__isnull=False)


def during(period: Period) -> Q:
    return Q(first_day__lt=period.stop, last_day__gte=period.start) | _after_days_billed_elsewhere(period)


def _after_days_billed_elsewhere(period: Period) -> Q:
    """No invoice here covers such days, but one may reach back to them for free days or an allowance."""
    reaching_back = InvoiceLine.objects.filter(
        invoice=OuterRef("pk"),
        first_day__lt=OuterRef("first_day"),
        first_day__lte=period.last,
        last_day__gte=period.start,
    )
    shares_an_allowance = Q(is_credit_note=True, first_day__lte=F("contract__billed_until") + 366 * DAY)
    return Q(contract__billed_until__gte=period.start) & (Exists(reaching_back) | shares_an_allowance)


def of_contracts(ids: Iterable[Any]) -> Q:
    """Also the feed-in contracts that take their price from one of these."""
    linked_later = TermsChange.objects.filter(supply_contract__in=ids).values("contract")
    linked = Contract.objects.filter(supply_contract__in=ids).values("pk")
    return Q(contract__in=ids) | Q(contract__in=linked) | Q(contract__in=linked_later)


def _at_points_with(name: str, value: object) -> Q:
    """Of the metering points that have this value, or have had it."""
    changed = PointChange.objects.filter(**{name: value}).values("metering_point")
    return Q((f"contract__metering_point__{name}", value)) | Q(contract__metering_point__in=changed)


def by_profile(code: str) -> Q:
    return _at_points_with("profile", code) | Q(contract__own_profile=code)


def of_tariff(tariff_id: int) -> Q:
    return of_contracts(changes_to_tariff(tariff_id).values("contract"))


def of_series(code: str, period: Period) -> Q:
    kind, _, name = code.partition(":")
    if kind == "profile":
        return during(period) & by_profile(name) & _FROM_READINGS
    if kind == "temperature":
        return during(period) & _at_points_with("weather_station", name)
    touched = (
        during(period) & Q(contract__social__isnull=False) if code == "social_reference" else Q(pk__in=[])
    )
    codes = [code, *Series.objects.filter(successor__code=code).values_list("code", flat=True)]
    for version in PriceVersion.objects.filter(Q(series__code__in=codes) | Q(base_series__code__in=codes)):
        # A mean reaches as far as its lag; a chained index reaches every later month.
        reach = month_start(period.last, 1 + max(version.lag, version.first_month_lag, 1))
        days = Period(period.start, FOREVER if version.traits.is_chained else reach)
        touched |= during(days) & of_tariff(version.tariff_id)
    return touched


def of_rate(rate: Rate) -> Q:
    point: dict[str, Any] = {"commodity": rate.commodity}
    point |= {"postcode__range": (rate.first_postcode, rate.last_postcode)} if rate.first_postcode else {}
    touched = during(rate.period) & Q(contract__metering_point__in=MeteringPoint.objects.filter(**point))
    if rate.area_id:
        touched &= _at_points_with("grid_area", rate.area_id)
    if rate.component.startswith("social"):
        return touched & Q(contract__social__isnull=False)
    if rate.component == "renewables_cap":
        touched &= Q(contract__levy_reliefs__kind=LevyRelief.Kind.CAPPED)
    if rate.component in ("co2", "calorific_value"):  # the supplier's, whoever bills the grid
        return touched
    changed = TermsChange.objects.exclude(grid__in=["", Contract.Grid.SEPARATE]).values("contract")
    return touched & (~Q(contract__grid=Contract.Grid.SEPARATE) | Q(contract__in=changed))


def of_reading(reading: Reading) -> Q:
    boundary = reading.day if reading.reason in ("start", "install") else reading.day + DAY
    around = Period(boundary - DAY, boundary + DAY)
    touched = during(around) | _after_days_billed_elsewhere(Period(around.start, FOREVER))
    return Q(contract__metering_point=reading.meter.metering_point_id) & touched


def of_version(version: PriceVersion) -> Q:
    is_first = not PriceVersion.objects.filter(
        tariff=version.tariff_id, valid_from__lt=version.valid_from
    ).exists()
    return of_tariff(version.tariff_id) & Q(last_day__gte=date.min if is_first else version.valid_from)


def since(contract_id: int, day: date) -> Q:
    return of_contracts([contract_id]) & Q(last_day__gte=day)


def of_households(contracts: Q) -> Q:
    """The customers' other contracts with a right to the social tariff, which may have to give way."""
    other = Contract.including_void.filter(
        contracts,
        Q(end=None) | Q(end__gte=OuterRef("first_day")),
        customer=OuterRef("contract__customer"),
        start__lte=OuterRef("last_day"),
        social__isnull=False,
    )
    return Q(Exists(other.exclude(pk=OuterRef("contract"))), contract__social__isnull=False)


def of_rivals(contract: Contract) -> Q:
    """The days that a contract with a right to the social tariff shares with another of its customer's."""
    rivals = Contract.objects.filter(customer=contract.customer_id, social__isnull=False).exclude(
        pk=contract.pk
    )
    shared = (
        Q(contract__in=[contract.pk, rival.pk]) & during(days)
        for rival in rivals.distinct()
        if (days := rival.period & contract.period)
    )
    return reduce(or_, shared, NONE)


def of_right(right: SocialEligibility) -> Q:
    first_day = month_start(right.notified, 1)
    return since(right.contract_id, first_day) | of_rivals(right.contract) & Q(last_day__gte=first_day)


def of_unpromised(tariff: Tariff) -> Q:
    """A contract keeps what it was promised. Only terms that were stored in bulk can be without a promise."""
    on_it = TermsChange.objects.filter(Q(tariff=tariff.pk) | Q(tariff__successor=tariff.pk), promise=None)
    return of_contracts(on_it.values("contract"))


def with_fee_after_withdrawal(contract: Contract) -> Q:
    is_withdrawn = contract.end_reason == Contract.EndReason.WITHDRAWAL
    return Q(contract=contract.pk, lines__kind=InvoiceLine.Kind.SETUP) if is_withdrawn else NONE


def with_smart_meter(point: MeteringPoint) -> Q:
    first_day = point.smart_since or date.min
    return Q(contract__metering_point=point.pk, last_day__gte=first_day) if point.smart_meter else NONE


def of_change(change: Change) -> Q:
    if change.series:
        return of_series(change.series, change.period)
    touched = during(change.period) | differences.reaching_back_to(change.period)
    if change.metering_point_ids:
        touched &= Q(contract__metering_point__in=change.metering_point_ids)
    return touched & of_contracts(change.contract_ids) if change.contract_ids else touched
