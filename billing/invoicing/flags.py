"""Flags the issued invoices that a changed reading, price, rate or contract touches."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from functools import reduce
from operator import or_
from typing import Any

from django.db import models, transaction
from django.db.models import Exists, OuterRef, Q
from django.db.models.signals import pre_delete, pre_save

from billing.invoicing import differences, resting
from billing.invoicing.models import Invoice, InvoiceFlag, OperatorInvoice, OperatorLine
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


_raised: ContextVar[set[int] | None] = ContextVar("raised", default=None)


def flag(touched: Q, cause: Message) -> None:
    if touched is resting.NONE:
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
        return reduce(or_, (resting.since(pk, day) for pk, day in self.since(old, new).items()), resting.NONE)


_CONTRACT = message("The contract was changed")
_HOUSEHOLD = message("Another contract with a right to the social tariff was changed")
_READING = message("A reading was changed")
_METER = message("The meter or metering point was changed")
_PRICES = message("The tariff's prices were changed")
_OPERATOR = message("The grid operator's invoice was changed")
_SERIES = message("A market price, index or load profile was changed")

WATCHES = [
    Watch(Reading, _READING, resting.of_reading),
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
    Watch(MeteringPoint, _METER, resting.with_smart_meter, ["smart_meter", "smart_since"]),
    _WatchOfDays(PointChange, _METER, differences.of_point),
    Watch(Rate, message("A grid fee or levy was changed"), resting.of_rate, ignoring=["confidence"]),
    Watch(SeriesValue, _SERIES, lambda value: resting.of_series(value.series.code, value.period)),
    Watch(
        Series,
        _SERIES,
        lambda s: resting.of_series(s.code, Period(date.min, date(8000, 1, 1))),
        ["successor_id", "chain_factor"],
    ),
    Watch(
        ClosedTradingDay,
        _SERIES,
        lambda closed: (
            resting.during(Period.month_of(month_start(closed.day, 1))) & Q(snapshot__site__commodity="gas")
        ),
    ),
    Watch(HeatingProfile, _SERIES, lambda profile: resting.by_profile(profile.code)),
    Watch(PriceVersion, _PRICES, resting.of_version),
    Watch(Tariff, _PRICES, resting.of_unpromised, [*PROMISED, "successor_id"]),
    Watch(Tariff, _PRICES, lambda tariff: resting.of_tariff(tariff.pk), ["commodity", "direction"]),
    Watch(
        BonusPackage,
        _PRICES,
        lambda package: Q(contract__bonus_package=package.pk, contract__package_promise=None),
        ["free_days"],
    ),
    Watch(Contract, _CONTRACT, lambda c: resting.since(c.pk, c.end or FOREVER), ["end", "end_reason"]),
    Watch(Contract, _CONTRACT, resting.with_fee_after_withdrawal, ["end_reason"]),
    Watch(
        Contract,
        _CONTRACT,
        lambda contract: resting.of_contracts([contract.pk]),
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
        lambda g: resting.since(g.contract_id, contract_year(g.contract.start, g.year).start),
    ),
    Watch(SocialEligibility, _CONTRACT, resting.of_right),
    Watch(
        Residents,
        _CONTRACT,
        lambda r: resting.since(r.contract_id, r.valid_from) & Q(contract__social__isnull=False),
    ),
    Watch(
        LevyRelief, _CONTRACT, lambda relief: Q(contract=relief.contract_id) & resting.during(relief.period)
    ),
    Watch(
        Contract,
        _HOUSEHOLD,
        lambda c: resting.of_rivals(c) if c.social.exists() else resting.NONE,
        ["customer_id", "start", "end", "void", "own_profile"],
    ),
    Watch(
        MeteringPoint,
        _HOUSEHOLD,
        lambda point: resting.of_households(Q(metering_point=point.pk)),
        ["profile"],
    ),
    Watch(
        PointChange,
        _HOUSEHOLD,
        lambda change: (
            resting.of_households(Q(metering_point=change.metering_point_id))
            & Q(last_day__gte=change.valid_from)
            if change.profile
            else resting.NONE
        ),
    ),
    Watch(PriceNotice, _PRICES, lambda notice: resting.since(notice.contract_id, notice.version.valid_from)),
    Watch(OperatorInvoice, _OPERATOR, lambda invoice: resting.since(invoice.contract_id, invoice.last_day)),
    Watch(
        OperatorLine, _OPERATOR, lambda line: resting.since(line.invoice.contract_id, line.invoice.last_day)
    ),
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
            flag(reduce(or_, map(resting.of_change, some)), some[0].cause)
    # Which contract of a household has the social tariff turns on dated facts, which have no last day.
    lasting = [change for alike in by_cause.values() for change in alike if change.period.stop >= FOREVER]
    for some in chunks(lasting, CHANGES_PER_QUERY):
        changed = Q(pk__in=[pk for change in some for pk in change.contract_ids]) | Q(
            metering_point__in=[pk for change in some for pk in change.metering_point_ids]
        )
        since = min(change.period.start for change in some)
        flag(resting.of_households(changed) & Q(last_day__gte=since), _HOUSEHOLD)


def start_watching() -> None:
    facts_changed.connect(on_facts_changed)
    for watch in WATCHES:
        pre_save.connect(watch.saving, sender=watch.model)
        pre_delete.connect(watch.deleting, sender=watch.model)
