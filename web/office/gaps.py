"""Prices, profiles and rates that are missing, unconfirmed or about to run out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import Exists, Max, OuterRef

from common.periods import DAY, Period, month_start
from contracts.agreements.models import TermsChange
from contracts.tariffs.facts import load_market, version_facts
from contracts.tariffs.models import PriceVersion, Rate, Series
from engine.grid import SUMMER_FROM_MONTH, WINTER_FROM_MONTH
from engine.holds import CannotBillError
from engine.price_rules import Anchors
from exchange.price_notices.price_changes import not_yet_told

WARN_AHEAD = timedelta(days=60)
MONTHS_CHECKED = 12
OPTIONAL_RATES = ("usage_summer", "municipal", "interim")


def missing_prices(*, on: date) -> list[tuple[Series, date]]:
    """For each series of a tariff with contracts, the first of the latest months that have no price."""
    market, found = load_market(), dict[Series, date]()
    in_use = Exists(TermsChange.objects.filter(tariff=OuterRef("tariff")))
    for version in PriceVersion.objects.filter(in_use, valid_from__lte=on).select_related(
        "series", "base_series"
    ):
        rule, anchors = version_facts(version).rule, Anchors(version.valid_from, date.min)
        if (series := version.series) is None:
            continue
        for month in _past_months(on, since=version.valid_from):
            try:
                rule.price(on=month, anchors=anchors, market=market)
                break
            except CannotBillError:
                found[series] = min(month, found.get(series, month))
    return list(found.items())


def ending_profiles(*, on: date) -> dict[date, list[str]]:
    ending = defaultdict(list)
    profiles = Series.objects.filter(code__startswith="profile:").annotate(latest=Max("values__start"))
    for code, latest in profiles.exclude(latest=None).order_by("code").values_list("code", "latest"):
        if (last_day := Period.month_of(latest).last) < on + WARN_AHEAD:
            ending[last_day].append(code.removeprefix("profile:"))
    return ending


def ending_rates(*, on: date) -> Counter[date]:
    """How many rates that nothing follows have their last day on which day."""
    scope = ("commodity", "component", "area", "first_postcode", "last_postcode")
    latest = {
        tuple(subject): (last_day, value)
        for *subject, last_day, value in Rate.objects.order_by("first_day", "value").values_list(
            *scope, "last_day", "value"
        )
    }
    ending = Counter[date]()
    for (_commodity, component, *_place), (last_day, value) in latest.items():
        is_over_for_good = component in OPTIONAL_RATES and not value
        if last_day and not is_over_for_good and _needed_again(component, last_day) <= on + WARN_AHEAD:
            ending[last_day] += 1
    return ending


def _needed_again(component: str, last_day: date) -> date:
    day = last_day + DAY
    if component != "usage_summer":
        return day
    return max(day, date(day.year + (day.month >= WINTER_FROM_MONTH), SUMMER_FROM_MONTH, 1))


def unconfirmed_rates(*, on: date) -> int:
    return (
        Rate.objects.filter(first_day__lte=on)
        .exclude(last_day__lt=on)
        .exclude(confidence="confirmed")
        .count()
    )


def unannounced_versions(*, on: date) -> int:
    coming = PriceVersion.objects.filter(valid_from__gt=on, notices=None)
    return sum(not_yet_told(version).exists() for version in coming)


def _past_months(on: date, *, since: date) -> Iterator[date]:
    months = (month_start(on, -back) for back in range(1, MONTHS_CHECKED + 1))
    return (month for month in months if month >= month_start(since))
