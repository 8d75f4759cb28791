"""Levies with no known end, and the warning about rates that run out."""

from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import connection

from contracts.tariffs.models import Rate
from tests.factories import day
from web.office.gaps import ending_rates

pytestmark = pytest.mark.django_db

migration = import_module("contracts.tariffs.migrations.0003_levies_without_end")


def levy(**which):
    return Rate.objects.get(commodity="electricity", component="municipal", first_day="2026-03-01", **which)


def following(rate, first_day, last_day, value):
    rate = Rate.objects.get(pk=rate.pk)
    rate.pk, rate.first_day, rate.last_day, rate.value = (
        None,
        day(first_day),
        last_day and day(last_day),
        value,
    )
    rate._state.adding = True
    return rate


def test_the_next_rate_can_be_entered_after_one_with_no_last_day():
    vienna = levy(first_postcode="1010")
    assert vienna.last_day is None
    following(vienna, "2027-01-01", None, 8).full_clean()
    with pytest.raises(ValidationError, match=r"01\.03\.2026|2026-03-01|Mar 2026"):
        following(vienna, "2026-03-01", "2026-03-31", 8).full_clean()


def test_a_grid_fee_needs_its_last_day():
    with pytest.raises(ValidationError) as refusal:
        following(Rate.objects.filter(component="usage").first(), "2030-01-01", None, 8).full_clean()
    assert list(refusal.value.message_dict) == ["last_day"]


def test_the_warning_covers_optional_rates_in_time_and_until_they_are_ended():
    Rate.objects.exclude(area__code="salzburg", component__in=["municipal", "usage_summer"]).delete()
    assert ending_rates(on=day("2026-10-15")) == {}
    assert ending_rates(on=day("2026-12-01")) == {day("2026-12-31"): 1}
    following(Rate.objects.get(component="municipal"), "2027-01-01", "2027-01-01", 0).save()
    assert ending_rates(on=day("2027-02-15")) == {day("2026-09-30"): 2}  # interruptible or not


@pytest.mark.parametrize("staff", ["edited it", "entered the next"])
def test_an_upgrade_removes_the_shipped_last_day_but_leaves_staffs_rates(staff):
    shipped = {"component": "municipal", "first_day": "2026-03-01"}
    for rows in (Rate.objects, Rate.history):
        rows.filter(**shipped).update(last_day="2026-12-31")
    klagenfurt = levy(area__code="klagenfurt")
    if staff == "edited it":
        klagenfurt.confidence = "confirmed"
        klagenfurt.save()
    else:
        following(klagenfurt, "2027-01-01", "2027-12-31", 2).save()
    migration.remove_last_days(apps, SimpleNamespace(connection=connection))
    assert levy(first_postcode="1010").last_day is None
    assert levy(area__code="klagenfurt").last_day == day("2026-12-31")
