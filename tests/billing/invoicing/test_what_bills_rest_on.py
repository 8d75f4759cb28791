"""Whatever a bill reads from the database must flag the issued invoices when it changes."""

from contextlib import contextmanager
from unittest import mock

import pytest
from django.db import models

from billing.invoicing import flags
from billing.invoicing.loading import load_contracts, load_values
from billing.invoicing.models import InterimRequest, OperatorInvoice, Release
from contracts.agreements import amendments, sites
from contracts.agreements.models import Contract, PriceNotice
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import PriceVersion, Series, Tariff
from tests.factories import add_days, add_series, day, make_contract, year_of_supply

pytestmark = pytest.mark.django_db

# A model, or a field of one, that needs no watch, and why.
NEEDS_NO_WATCH = {
    "Promise": "never changed: a contract is given another, and that is watched",
    "PackagePromise": "never changed",
    "Invoice": "frozen",
    "IntervalDay": "written only in bulk, which sends `facts_changed`",
    "EstimatedDay": "written only in bulk, which sends `facts_changed`",
    "Share": "written only by the allocation, which sends `facts_changed`",
    "Membership": "a change has the days allocated again",
    "Group.price_ct": "fixed when the group is created",
    "InterimRequest": "closes only a period that is not billed",
    "Release": "lets a held bill go, and changes no amount",
    "Rate.confidence": "changes no amount",
    "Contract.annual_kwh": "only limits what is plausible",
    "Contract.billed_until": "set once, with the contract",
    **dict.fromkeys(
        [
            *("Contract.number", "Meter.number", "Tariff.code", "Tariff.name"),
            *("GridArea.code", "Series.code", "Group.name"),
        ],
        "a name",
    ),
}


@contextmanager
def fields_read():
    """Collects (model, column) for each attribute that is read, and each column of a `values` query."""
    read, get, values, init = (
        set(),
        models.Model.__getattribute__,
        models.QuerySet._values,
        models.Model.__init__,
    )
    building = []

    def note(field):
        if field.concrete and not field.primary_key:
            read.add((field.model, field.attname))

    def noting_attribute(row, name):
        if not building and name in (columns := {f.attname: f for f in type(row)._meta.concrete_fields}):
            note(columns[name])
        return get(row, name)

    def noting_columns(rows, *paths, **expressions):
        for path in (
            path for path in paths if isinstance(path, str) and path not in ("pk", *rows.query.annotations)
        ):
            model = rows.model
            for name in path.split("__"):
                note(field := model._meta.get_field(name))
                model = field.related_model
        return values(rows, *paths, **expressions)

    def not_noting(row, *args, **kwargs):
        building.append(row)
        init(row, *args, **kwargs)
        building.pop()

    with (
        mock.patch.object(models.Model, "__getattribute__", noting_attribute, create=True),
        mock.patch.object(models.Model, "__init__", not_noting),
        mock.patch.object(models.QuerySet, "_values", noting_columns),
    ):
        yield read


def unwatched(read):
    watched = {(watch.model, name) for watch in flags.WATCHES for name in watch.fields}
    names = {(model.__name__, f"{model.__name__}.{column}") for model, column in read - watched}
    return sorted(field for model, field in names if not {model, field} & NEEDS_NO_WATCH.keys())


def a_book_with_one_of_everything():
    first, last = day("2025-01-01"), day("2025-06-30")
    contract = year_of_supply("hoffelner-natur-floater", bonus="fuel_days", grid="passed", smart=True)
    add_days(contract, "2025-01-01", "2025-01-02", 1)
    add_series("epex_at", {"2025-01": "100"})
    sites.change_site(contract.metering_point, valid_from=last, profile="G0", smart_meter=False)
    amendments.grant_free_days(contract, year=2, days=5)
    amendments.note_social_right(contract, notified=first)
    contract.residents.create(valid_from=first, count=4)
    contract.levy_reliefs.create(kind="capped", first_day=first)
    PriceNotice.objects.create(
        contract=contract, version=PriceVersion.objects.first(), sent=first, effective=last
    )
    InterimRequest.objects.create(contract=contract, last_day=last)
    Release.objects.create(contract=contract, first_day=first, last_day=last, kwh=1)
    days = {"first_day": first, "last_day": last}
    invoice = OperatorInvoice.objects.create(contract=contract, number="N1", **days)
    invoice.lines.create(kind="grid", component="usage", quantity=1, unit="kWh", unit_price=1, net=1, **days)
    make_contract("avia-pv", supply_contract=contract, end="2025-12-31")
    Contract.objects.filter(pk=make_contract(bonus="free_days").pk).update(package_promise=None)


def load_everything():
    catalogue = Catalogue()
    load_values(
        load_contracts(list(Contract.objects.values_list("pk", flat=True)), catalogue),
        until=day("2026-01-01"),
    )
    for code in [series.code for series in Series.objects.all()]:
        catalogue.reference.market.series(code)


def test_every_field_that_a_bill_reads_is_watched_or_has_a_reason_not_to_be():
    a_book_with_one_of_everything()
    with fields_read() as read:
        load_everything()
    assert {watch.model for watch in flags.WATCHES} <= {model for model, _ in read}
    assert unwatched(read) == []


def test_a_newly_read_field_is_noticed():
    with fields_read() as read:
        assert Tariff.objects.first().max_annual_kwh
        list(Contract.objects.values_list("metering_point__amperes"))
    assert unwatched(read) == ["MeteringPoint.amperes", "Tariff.max_annual_kwh"]
