"""Flags the issued invoices that a changed reading, price, rate or contract touches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import reduce
from operator import or_
from typing import Any

from django.db import models, transaction
from django.db.models import Exists, F, OuterRef, Q
from django.db.models.signals import pre_delete, pre_save

from billing.invoicing import differences
from billing.invoicing.models import Invoice, InvoiceFlag, InvoiceLine, OperatorInvoice, OperatorLine
from common.framework.bulk import chunks
from common.framework.signals import Change, facts_changed
from common.messages import Message, message
from common.periods import DAY, FOREVER, Period, contract_year, month_start
from contracts.agreements.models import (
    Contract,
    FreeDayGrant,
    Mandate,
    PriceNotice,
    Purge,
    SocialEligibility,
    TermsChange,
)
from contracts.agreements.models.social import LevyRelief, Residents
from contracts.agreements.queries import changes_to_tariff
from contracts.metering.models import Meter, MeteringPoint, PointChange, Reading
from contracts.tariffs.models import (
    BonusPackage,
    ClosedTradingDay,
    HeatingProfile,
    PriceVersion,
    Rate,
    Series,
    SeriesValue,
    Tariff,
)
from contracts.tariffs.models.promises import PROMISED

CHANGES_PER_QUERY = 100
_NONE = Q(pk__in=[])
# Meter values are one stretch with no readings, so any second stretch means that there are some.
_FROM_READINGS = ~Q(snapshot__metering__0__readings=[]) | Q(snapshot__metering__1__isnull=False)


_raised: ContextVar[set[int] | None] = ContextVar("raised", default=None)


def flag(touched: Q, cause: Message) -> None:
    if touched is _NONE:
        return
    stored = cause.as_json()
    known = InvoiceFlag.objects.filter(invoice=OuterRef("pk"), cleared_at=None, cause=stored)
    purged = Purge.objects.filter(contract=OuterRef("contract"))  # it cannot be recalculated
    ids = (
        Invoice.objects.standing()
        .filter(touched)
        .exclude(Exists(known))
        .exclude(Exists(purged))
        .values_list("pk", flat=True)
        .distinct()
    )
    flags = (InvoiceFlag(invoice_id=pk, kind=InvoiceFlag.Kind.CHANGED, cause=stored) for pk in ids)
    raised = InvoiceFlag.objects.bulk_create(flags, batch_size=2000)
    if raised and (log := _raised.get()) is not None:
        transaction.on_commit(lambda: log.update(flag.invoice_id for flag in raised))


@contextmanager
def noting_flagged() -> Iterator[set[int]]:
    """Collects the ids of the invoices that are flagged, for good, inside the block."""
    token = _raised.set(invoice_ids := set[int]())
    try:
        yield invoice_ids
    finally:
        _raised.reset(token)


def _during(period: Period) -> Q:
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


def _of_contracts(ids: Iterable[Any]) -> Q:
    """Also the feed-in contracts that take their price from one of these."""
    linked_later = TermsChange.objects.filter(supply_contract__in=ids).values("contract")
    linked = Contract.objects.filter(supply_contract__in=ids).values("pk")
    return Q(contract__in=ids) | Q(contract__in=linked) | Q(contract__in=linked_later)


def _at_points_with(name: str, value: object) -> Q:
    """Of the metering points that have this value, or have had it."""
    changed = PointChange.objects.filter(**{name: value}).values("metering_point")
    return Q((f"contract__metering_point__{name}", value)) | Q(contract__metering_point__in=changed)


def _by_profile(code: str) -> Q:
    return _at_points_with("profile", code) | Q(contract__own_profile=code)


def _of_tariff(tariff_id: int) -> Q:
    return _of_contracts(changes_to_tariff(tariff_id).values("contract"))


def resting_on_series(code: str, period: Period) -> Q:
    kind, _, name = code.partition(":")
    if kind == "profile":
        return _during(period) & _by_profile(name) & _FROM_READINGS
    if kind == "temperature":
        return _during(period) & _at_points_with("weather_station", name)
    touched = (
        _during(period) & Q(contract__social__isnull=False) if code == "social_reference" else Q(pk__in=[])
    )
    codes = [code, *Series.objects.filter(successor__code=code).values_list("code", flat=True)]
    for version in PriceVersion.objects.filter(Q(series__code__in=codes) | Q(base_series__code__in=codes)):
        # A mean reaches as far as its lag; a chained index reaches every later month.
        reach = month_start(period.last, 1 + max(version.lag, version.first_month_lag, 1))
        days = Period(period.start, FOREVER if version.traits.is_chained else reach)
        touched |= _during(days) & _of_tariff(version.tariff_id)
    return touched


def resting_on_rate(rate: Rate) -> Q:
    point: dict[str, Any] = {"commodity": rate.commodity}
    point |= {"postcode__range": (rate.first_postcode, rate.last_postcode)} if rate.first_postcode else {}
    touched = _during(rate.period) & Q(contract__metering_point__in=MeteringPoint.objects.filter(**point))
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


def _of_reading(reading: Reading) -> Q:
    boundary = reading.day if reading.reason in ("start", "install") else reading.day + DAY
    around = Period(boundary - DAY, boundary + DAY)
    touched = _during(around) | _after_days_billed_elsewhere(Period(around.start, FOREVER))
    return Q(contract__metering_point=reading.meter.metering_point_id) & touched


def _of_version(version: PriceVersion) -> Q:
    is_first = not PriceVersion.objects.filter(
        tariff=version.tariff_id, valid_from__lt=version.valid_from
    ).exists()
    return _of_tariff(version.tariff_id) & Q(last_day__gte=date.min if is_first else version.valid_from)


def _since(contract_id: int, day: date) -> Q:
    return _of_contracts([contract_id]) & Q(last_day__gte=day)


def _of_households(contracts: Q) -> Q:
    """The customers' other contracts with a right to the social tariff, which may have to give way."""
    other = Contract.including_void.filter(
        contracts,
        Q(end=None) | Q(end__gte=OuterRef("first_day")),
        customer=OuterRef("contract__customer"),
        start__lte=OuterRef("last_day"),
        social__isnull=False,
    )
    return Q(Exists(other.exclude(pk=OuterRef("contract"))), contract__social__isnull=False)


def _of_rivals(contract: Contract) -> Q:
    """The days that a contract with a right to the social tariff shares with another of its customer's."""
    rivals = Contract.objects.filter(customer=contract.customer_id, social__isnull=False).exclude(
        pk=contract.pk
    )
    shared = (
        Q(contract__in=[contract.pk, rival.pk]) & _during(days)
        for rival in rivals.distinct()
        if (days := rival.period & contract.period)
    )
    return reduce(or_, shared, _NONE)


def _of_right(right: SocialEligibility) -> Q:
    since = month_start(right.notified, 1)
    return _since(right.contract_id, since) | _of_rivals(right.contract) & Q(last_day__gte=since)


class Watch:
    """`touches` gives the invoices that rest on a row; `fields` are those that matter, if not all do."""

    def __init__(
        self,
        model: type[models.Model],
        cause: Message,
        touches: Callable[[Any], Q],
        fields: Sequence[str] = (),
        *,
        ignoring: Sequence[str] = (),
    ) -> None:
        self.model, self.cause, self.touches = model, cause, touches
        self.fields = fields or [f.attname for f in model._meta.concrete_fields if f.name not in ignoring]
        self.watches_new_rows = not fields

    def saving(self, instance: models.Model, raw: bool, **kwargs: Any) -> None:
        if raw or not (instance.pk or self.watches_new_rows) or not Invoice.objects.exists():
            return
        if (old := self._stored(instance)) is None:
            if self.watches_new_rows:
                flag(self.touches(instance), self.cause)
        elif any(getattr(old, name) != getattr(instance, name) for name in self.fields):
            flag(self.touches(old) | self.touches(instance), self.cause)

    def deleting(self, instance: models.Model, **kwargs: Any) -> None:
        flag(self.touches(instance), self.cause)

    def _stored(self, instance: models.Model) -> models.Model | None:
        return self.model._base_manager.filter(pk=instance.pk).first() if instance.pk else None


class _WatchOfDays(Watch):
    """For a row that gives dated values. `since` compares it before and after; None is no row."""

    def __init__(
        self,
        model: type[models.Model],
        cause: Message,
        since: Callable[[Any, Any], differences.Since],
        fields: Sequence[str] = (),
    ) -> None:
        super().__init__(model, cause, lambda row: self._between(row, None), fields)
        self.since = since

    def saving(self, instance: models.Model, raw: bool, **kwargs: Any) -> None:
        if not raw:
            for field in self.model._meta.concrete_fields:  # Django also saves a day that is given as text
                if isinstance(field, models.DateField):
                    setattr(instance, field.attname, field.to_python(getattr(instance, field.attname)))
            if Invoice.objects.exists():
                flag(self._between(self._stored(instance), instance), self.cause)

    def _between(self, old: models.Model | None, new: models.Model | None) -> Q:
        return reduce(or_, (_since(pk, day) for pk, day in self.since(old, new).items()), _NONE)


def _of_unpromised(tariff: Tariff) -> Q:
    """A contract keeps what it was promised. Only terms that were stored in bulk can be without a promise."""
    on_it = TermsChange.objects.filter(Q(tariff=tariff.pk) | Q(tariff__successor=tariff.pk), promise=None)
    return _of_contracts(on_it.values("contract"))


def _with_fee_after_withdrawal(contract: Contract) -> Q:
    is_withdrawn = contract.end_reason == Contract.EndReason.WITHDRAWAL
    return Q(contract=contract.pk, lines__kind=InvoiceLine.Kind.SETUP) if is_withdrawn else _NONE


def _with_smart_meter(point: MeteringPoint) -> Q:
    since = point.smart_since or date.min
    return Q(contract__metering_point=point.pk, last_day__gte=since) if point.smart_meter else _NONE


_CONTRACT = message("The contract was changed")
_HOUSEHOLD = message("Another contract with a right to the social tariff was changed")
_READING = message("A reading was changed")
_METER = message("The meter or metering point was changed")
_PRICES = message("The tariff's prices were changed")
_OPERATOR = message("The grid operator's invoice was changed")
_SERIES = message("A market price, index or load profile was changed")

WATCHES = [
    Watch(Reading, _READING, _of_reading),
    Watch(
        Reading,
        _READING,
        lambda reading: (
            Q(contract__metering_point=reading.meter.metering_point_id)
            & differences.reaching_back_to(Period(reading.day, reading.day + 2 * DAY))
        ),
    ),
    Watch(
        Meter,
        _METER,
        lambda meter: Q(contract__metering_point=meter.metering_point_id),
        ["digits", "metering_point_id"],
    ),
    Watch(
        MeteringPoint,
        _METER,
        lambda point: Q(contract__metering_point=point.pk),
        ["grid_area_id", "postcode", "profile", "weather_station", "direction"],
    ),
    Watch(MeteringPoint, _METER, _with_smart_meter, ["smart_meter", "smart_since"]),
    _WatchOfDays(PointChange, _METER, differences.of_point),
    Watch(Rate, message("A grid fee or levy was changed"), resting_on_rate, ignoring=["confidence"]),
    Watch(SeriesValue, _SERIES, lambda value: resting_on_series(value.series.code, value.period)),
    Watch(
        Series,
        _SERIES,
        lambda s: resting_on_series(s.code, Period(date.min, date(8000, 1, 1))),
        ["successor_id", "chain_factor"],
    ),
    Watch(
        ClosedTradingDay,
        _SERIES,
        lambda closed: (
            _during(Period.month_of(month_start(closed.day, 1))) & Q(snapshot__site__commodity="gas")
        ),
    ),
    Watch(HeatingProfile, _SERIES, lambda profile: _by_profile(profile.code)),
    Watch(PriceVersion, _PRICES, _of_version),
    Watch(Tariff, _PRICES, _of_unpromised, [*PROMISED, "successor_id"]),
    Watch(Tariff, _PRICES, lambda tariff: _of_tariff(tariff.pk), ["commodity", "direction"]),
    Watch(
        BonusPackage,
        _PRICES,
        lambda package: Q(contract__bonus_package=package.pk, contract__package_promise=None),
        ["free_days"],
    ),
    Watch(Contract, _CONTRACT, lambda c: _since(c.pk, c.end or FOREVER), ["end", "end_reason"]),
    Watch(Contract, _CONTRACT, _with_fee_after_withdrawal, ["end_reason"]),
    Watch(
        Contract,
        _CONTRACT,
        lambda contract: _of_contracts([contract.pk]),
        [
            "signed",
            "start",
            "grid",
            "bonus_package_id",
            "binding",
            "own_profile",
            "supply_contract_id",
            "feed_in_ct",
            "feed_in_vat",
            "package_promise_id",
            "metering_point_id",
        ],
    ),
    _WatchOfDays(TermsChange, _CONTRACT, differences.of_terms),
    _WatchOfDays(
        Mandate, message("A mandate has ended"), differences.of_mandate, ["signed", "ended", "proof"]
    ),
    Watch(
        FreeDayGrant,
        _CONTRACT,
        lambda g: _since(g.contract_id, contract_year(g.contract.start, g.year).start),
    ),
    Watch(SocialEligibility, _CONTRACT, _of_right),
    Watch(
        Residents,
        _CONTRACT,
        lambda r: _since(r.contract_id, r.valid_from) & Q(contract__social__isnull=False),
    ),
    Watch(LevyRelief, _CONTRACT, lambda relief: Q(contract=relief.contract_id) & _during(relief.period)),
    Watch(
        Contract,
        _HOUSEHOLD,
        lambda c: _of_rivals(c) if c.social.exists() else _NONE,
        ["customer_id", "start", "end", "void", "own_profile"],
    ),
    Watch(MeteringPoint, _HOUSEHOLD, lambda point: _of_households(Q(metering_point=point.pk)), ["profile"]),
    Watch(
        PointChange,
        _HOUSEHOLD,
        lambda change: (
            _of_households(Q(metering_point=change.metering_point_id)) & Q(last_day__gte=change.valid_from)
            if change.profile
            else _NONE
        ),
    ),
    Watch(PriceNotice, _PRICES, lambda notice: _since(notice.contract_id, notice.version.valid_from)),
    Watch(OperatorInvoice, _OPERATOR, lambda invoice: _since(invoice.contract_id, invoice.last_day)),
    Watch(OperatorLine, _OPERATOR, lambda line: _since(line.invoice.contract_id, line.invoice.last_day)),
]


def on_facts_changed(changes: Sequence[Change], **kwargs: Any) -> None:
    # Most changes are about days that no invoice has reached.
    billed_until = (
        Invoice.objects.order_by("-last_day").values_list("last_day", flat=True).first() or date.min
    )
    by_cause: dict[str, list[Change]] = {}
    for change in changes:
        if change.period.start <= billed_until:
            by_cause.setdefault(str(change.cause), []).append(change)
    for alike in by_cause.values():
        for some in chunks(alike, CHANGES_PER_QUERY):
            flag(reduce(or_, map(_of_change, some)), some[0].cause)
    # Which contract of a household has the social tariff turns on dated facts, which have no last day.
    lasting = [change for alike in by_cause.values() for change in alike if change.period.stop >= FOREVER]
    for some in chunks(lasting, CHANGES_PER_QUERY):
        changed = Q(pk__in=[pk for change in some for pk in change.contract_ids]) | Q(
            metering_point__in=[pk for change in some for pk in change.metering_point_ids]
        )
        since = min(change.period.start for change in some)
        flag(_of_households(changed) & Q(last_day__gte=since), _HOUSEHOLD)


def _of_change(change: Change) -> Q:
    if change.series:
        return resting_on_series(change.series, change.period)
    touched = _during(change.period) | differences.reaching_back_to(change.period)
    if change.metering_point_ids:
        touched &= Q(contract__metering_point__in=change.metering_point_ids)
    return touched & _of_contracts(change.contract_ids) if change.contract_ids else touched


def start_watching() -> None:
    facts_changed.connect(on_facts_changed)
    for watch in WATCHES:
        pre_save.connect(watch.saving, sender=watch.model)
        pre_delete.connect(watch.deleting, sender=watch.model)
