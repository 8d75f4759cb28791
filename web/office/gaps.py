"""Prices, profiles and rates that are missing, unconfirmed or about to run out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models import Exists, Max, OuterRef

from common.periods import Period, month_start
from contracts.agreements.models import TermsChange
from contracts.tariffs import new_year
from contracts.tariffs.facts import load_market, version_facts
from contracts.tariffs.models import PriceVersion, Rate, Series
from engine.holds import CannotBillError
from engine.price_rules import Anchors
from exchange.price_notices.price_changes import untold_versions as untold_versions

MONTHS_CHECKED = 12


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
        if (last_day := Period.month_of(latest).last) < on + new_year.WARN_AHEAD:
            ending[last_day].append(code.removeprefix("profile:"))
    return ending


def unconfirmed_rates(*, on: date) -> int:
    return (
        Rate.objects.filter(first_day__lte=on)
        .exclude(last_day__lt=on)
        .exclude(confidence="confirmed")
        .count()
    )


def _past_months(on: date, *, since: date) -> Iterator[date]:
    months = (month_start(on, -back) for back in range(1, MONTHS_CHECKED + 1))
    return (month for month in months if month >= month_start(since))


# Released names
WARN_AHEAD, OPTIONAL_RATES = new_year.WARN_AHEAD, new_year.OPTIONAL_RATES


def ending_rates(*, on: date) -> Counter[date]:
    missing = (figure for figures in new_year.missing_by_year(on=on).values() for figure in figures)
    soon = (f.previous for f in missing if f.row.period.start <= on + WARN_AHEAD)
    return Counter(rate.period.last for rate in {r for r in soon if isinstance(r, Rate)})


def unannounced_versions(*, on: date) -> int:
    return len(untold_versions(on=on))
