"""Turns the catalogue's rows into the engine's plain facts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, assert_never

from django.apps import apps
from django.db.models import Count, Value

from common.framework.abstract import MasterData
from common.money import ZERO, net_price, round_price
from common.periods import Period, month_start
from contracts.tariffs.models import (
    BonusPackage,
    ClosedTradingDay,
    Commodity,
    Direction,
    EnergyLabel,
    GridArea,
    HeatingProfile,
    PackagePromise,
    PriceVersion,
    Promise,
    Rate,
    Series,
    SeriesValue,
    Supplier,
    Tariff,
)
from contracts.tariffs.models.promises import PROMISED
from engine import market, price_rules, rates, tariffs
from engine.reference import Reference
from engine.weights import Weights

_RATE_FIELDS = (
    *("commodity", "component", "first_day", "last_day", "value", "unit"),
    *("first_postcode", "last_postcode", "applies_to", "confidence"),
)


class Catalogue:
    """What all contracts share. Each part is read when first needed, and then kept."""

    def __init__(self) -> None:
        self._promised: dict[int, tariffs.Tariff] = {}
        self._package_free_days: dict[int, int] = {}

    def promised(self, tariff_id: int, promise_id: int | None) -> tariffs.Tariff:
        """The tariff with a contract's promised terms. It shares its price versions with all others."""
        if promise_id is None:
            return self.tariffs[tariff_id]
        if promise_id not in self._promised:  # also one that was made since they were read
            for promise in Promise.objects.select_related("successor").filter(tariff__in=self.tariffs):
                successor = self._with_terms(promise.successor) if promise.successor else None
                self._promised.setdefault(promise.pk, self._with_terms(promise, successor))
        return self._promised[promise_id]

    def package_free_days(self, package_id: int, promise_id: int | None) -> int:
        if promise_id is None:
            return self.packages[package_id].free_days
        if promise_id not in self._package_free_days:
            self._package_free_days = dict(PackagePromise.objects.values_list("pk", "free_days"))
        return self._package_free_days[promise_id]

    def _with_terms(self, promise: Promise, successor: tariffs.Tariff | None = None) -> tariffs.Tariff:
        return replace(self.tariffs[promise.tariff_id], successor=successor, **_terms(promise))

    @cached_property
    def reference(self) -> Reference:
        return load_reference()

    @cached_property
    def tariffs(self) -> dict[int, tariffs.Tariff]:
        return load_tariffs()

    @cached_property
    def tariff_rows(self) -> dict[str, Tariff]:
        return Tariff.objects.select_related("partner").in_bulk(field_name="code")

    @cached_property
    def suppliers(self) -> dict[int, Supplier]:
        return Supplier.objects.in_bulk()

    @cached_property
    def packages(self) -> dict[int, BonusPackage]:
        return BonusPackage.objects.in_bulk()

    @cached_property
    def areas(self) -> dict[int, GridArea]:
        return GridArea.objects.in_bulk()

    @cached_property
    def labels(self) -> list[EnergyLabel]:
        return list(EnergyLabel.objects.prefetch_related("shares"))

    @cached_property
    def series(self) -> dict[str, Series]:
        return Series.objects.in_bulk(field_name="code")

    @cached_property
    def default_profile_months(self) -> set[tuple[str, date]]:
        return set(SeriesValue.objects.filter(is_default=True).values_list("series__code", "start"))


def load_reference() -> Reference:
    """Series are read when first needed, and then kept."""
    prices = load_market()
    return Reference(
        market=prices,
        rates=rates.RateTable(_load_rates()),
        weights=Weights(prices, dict(HeatingProfile.objects.values_list("code", "hot_water_weight"))),
    )


def catalogue_version() -> tuple[int, ...]:
    """Differs after any change to tariffs, prices, rates or series, since each leaves a row in a history."""
    kept = [model for model in apps.get_app_config("tariffs").get_models() if issubclass(model, MasterData)]
    counts = [
        model.history.order_by().values_list(Value(n)).annotate(Count("pk")) for n, model in enumerate(kept)
    ]
    return tuple(count for _, count in sorted(counts[0].union(*counts[1:], all=True)))


def load_market() -> market.Market:
    return market.Market(load_series, closed_days=set(ClosedTradingDay.objects.values_list("day", flat=True)))


def load_series(code: str) -> market.Series:
    series = Series.objects.filter(code=code).values("pk", "successor__code", "chain_factor").first()
    if series is None:
        return market.Series()
    values: dict[str, dict[date, Decimal]] = {"day": {}, "month": {}, "quarter": {}}
    rows = SeriesValue.objects.filter(series=series["pk"])
    for resolution, start, value in rows.values_list("resolution", "start", "value"):
        values[resolution][start] = _trimmed(value)
    return market.Series(
        daily=values["day"],
        monthly=values["month"],
        quarterly=values["quarter"],
        successor=series["successor__code"] or "",
        chain_factor=series["chain_factor"] or Decimal(1),
    )


def load_tariffs() -> dict[int, tariffs.Tariff]:
    """All tariffs by id."""
    rows = Tariff.objects.in_bulk()
    versions: dict[int, list[PriceVersion]] = {pk: [] for pk in rows}
    for version in PriceVersion.objects.select_related("series", "base_series").order_by():
        if version.tariff_id in rows:  # not of a tariff that was made just now
            versions[version.tariff_id].append(version)
    alone = {pk: tariff_facts(row, versions[pk]) for pk, row in rows.items()}
    return {
        pk: replace(alone[pk], successor=alone[row.successor_id]) if row.successor_id else alone[pk]
        for pk, row in rows.items()
    }


def tariff_facts(
    tariff: Tariff, versions: list[PriceVersion], successor: tariffs.Tariff | None = None
) -> tariffs.Tariff:
    return tariffs.Tariff(
        code=tariff.code,
        name=tariff.name,
        versions=tuple(version_facts(version) for version in sorted(versions, key=lambda v: v.valid_from)),
        gas=tariff.commodity == Commodity.GAS,
        feed_in=tariff.direction == Direction.FEED_IN,
        successor=successor,
        **_terms(tariff),
    )


def _terms(row: Tariff | Promise) -> dict[str, Any]:
    return {name: getattr(row, name) for name in PROMISED}


def version_facts(version: PriceVersion) -> tariffs.PriceVersion:
    base = tariffs.BasePrice(
        full=version.base_price,
        quoted_gross=version.quoted_gross,
        e_communication=version.e_communication_reduction,
        direct_debit=version.direct_debit_reduction,
    )
    return tariffs.PriceVersion(version.valid_from, _rule(version), base, not version.agreed_indexation)


def _load_rates() -> Iterator[rates.Rate]:
    """From plain values: hundreds of model instances would take several times as long."""
    for row in Rate.objects.order_by("pk").values(*_RATE_FIELDS, "area__code"):
        yield _rate(row, area=row["area__code"] or "")


def rate_facts(rate: Rate) -> rates.Rate:
    return _rate(
        {name: getattr(rate, name) for name in _RATE_FIELDS}, area=rate.area.code if rate.area else ""
    )


def _rate(row: Mapping[str, Any], *, area: str) -> rates.Rate:
    return rates.Rate(
        gas=row["commodity"] == Commodity.GAS,
        component=row["component"],
        period=Period.inclusive(row["first_day"], row["last_day"]),
        value=row["value"],
        unit=row["unit"],
        area=area,
        postcodes=(row["first_postcode"], row["last_postcode"]) if row["first_postcode"] else None,
        applies_to=row["applies_to"],
        confidence=row["confidence"],
    )


def _rule(version: PriceVersion) -> price_rules.PriceRule:
    series = version.series.code if version.series else ""
    factor, fee = _trimmed(version.factor or ZERO), _trimmed(version.fee or ZERO)
    price = (net_price if version.quoted_gross else round_price)(version.energy_price or ZERO)
    rule = PriceVersion.Rule(version.rule)
    match rule:
        case PriceVersion.Rule.FIXED:
            return price_rules.Fixed(price)
        case PriceVersion.Rule.INDEX_MEAN:
            return price_rules.IndexMean(series, factor, fee, version.lag, version.first_month_lag)
        case PriceVersion.Rule.FUTURES_MEAN:
            return price_rules.FuturesMean(
                series, factor, fee, tuple(map(int, version.quote_days.split(",")))
            )
        case PriceVersion.Rule.INDEX_CHAIN:
            return price_rules.IndexChain(series, month_start(version.valid_from), price, version.cap)
        case PriceVersion.Rule.YEARLY_INDEXATION:
            base_series = version.base_series.code if version.base_series else ""
            return price_rules.YearlyIndexation(series, price, fee, base_series)
        case PriceVersion.Rule.QUARTERLY_MARKET:
            return price_rules.QuarterlyMarket(series, Decimal(version.linked_kwh))
        case PriceVersion.Rule.AGREED:
            return price_rules.Agreed()
    assert_never(rule)


def _trimmed(value: Decimal) -> Decimal:
    """Without the zeros that the column adds, and without an exponent."""
    return value.normalize() + 0
