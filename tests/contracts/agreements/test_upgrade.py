"""Dates and promises are filled in from what version 0.1 stored."""

from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.utils import timezone

from billing.invoicing import corrections
from billing.invoicing.models import InvoiceFlag
from billing.invoicing.operations import bill_contracts
from bonuses.holdings import load_holdings
from bonuses.models import BenefitTier
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BonusPackage, Tariff
from exchange.imports.history import Author
from exchange.imports.models import OperatorNotice
from tests.factories import bill, day, make_contract, year_of_supply
from tests.scenarios.test_dated_values import ON, producer
from tests.scenarios.test_promises import edit
from tools.upkeep.audit import warnings

pytestmark = pytest.mark.django_db

migration = import_module("contracts.agreements.migrations.0004_fill_dates_and_promises")


def without_promises():
    TermsChange.objects.update(promise=None)
    Contract.objects.update(package_promise=None)


def dismiss_flags():
    InvoiceFlag.objects.update(cleared_at=timezone.now())


def upgrade(*, billed_wrongly=None):
    """Also checks that nothing is flagged by it, and that what was not flagged comes out as issued."""
    without_promises()
    flags = InvoiceFlag.objects.count()
    migration.fill_in(apps, SimpleNamespace(connection=connection))
    assert InvoiceFlag.objects.count() == flags
    for contract in Contract.objects.exclude(pk__in=corrections.open_flags().values("invoice__contract")):
        correction = corrections.propose(contract, on=ON, since=contract.start)
        assert (bool(correction.pairs), correction.obstacle) == (contract == billed_wrongly, None)


def operator_said(point, on, *, said, **values):
    OperatorNotice.objects.create(metering_point=point, day=day(on), **said)
    vars(point).update(values)
    Author(None, "Import message.xml").update([point], list(values))


def test_a_contract_gets_the_terms_it_was_entered_with_unless_a_correction_has_billed_others():
    unbilled, billed_since, corrected = make_contract("avia-strom"), year_of_supply(), year_of_supply()
    without_promises()
    bill_contracts([corrected.pk], on=day("2026-01-05"))
    edit(Tariff, "avia-strom", free_days=30, setup_fee=10)
    later = make_contract("avia-strom")
    without_promises()
    corrections.correct(corrected, on=day("2026-01-05"), since=corrected.start)
    bill("2026-01-05")
    upgrade(billed_wrongly=billed_since)
    found = [promised_on(contract, ON) for contract in (unbilled, billed_since, corrected, later)]
    assert [(promise.free_days, promise.setup_fee) for promise in found] == [
        (60, 0),
        (60, 0),
        (30, 10),
        (30, 10),
    ]
    assert [each.subject for each in warnings(on=day("2026-01-06"), recalculate=True)] == [
        billed_since.number
    ]


def test_a_package_gets_the_free_days_and_tiers_it_was_entered_with():
    make_contract(bonus="fuel_days")
    edit(BonusPackage, "fuel_days", free_days=2)
    tier = BenefitTier.objects.get(benefit__package__code="fuel_days")
    tier.rate = 1
    tier.save()
    make_contract(bonus="fuel_days")
    upgrade()
    contracts = list(Contract.objects.order_by("pk"))
    assert [contract.package_promise.free_days for contract in contracts] == [5, 2]
    assert [held[0].benefit.all_tiers[0].rate for held in load_holdings(contracts).values()] == [3, 1]


@pytest.mark.parametrize(
    ("is_dismissed", "january"), [(True, (12, "exempt")), (False, (6, "reverse_charge"))]
)
def test_an_overwritten_value_is_dated_unless_its_invoices_still_wait_for_a_decision(is_dismissed, january):
    contract = producer(feed_in_ct=12)
    bill("2025-02-01")
    contract.feed_in_ct, contract.feed_in_vat = 6, "reverse_charge"
    contract.save()
    if is_dismissed:
        dismiss_flags()
    bill("2025-03-01")
    upgrade()
    terms = [terms_on(contract, day(on)) for on in ("2025-01-31", "2025-02-01", "2025-04-01")]
    assert [(each.feed_in_ct, each.feed_in_vat) for each in terms] == [january, *[(6, "reverse_charge")] * 2]


@pytest.mark.parametrize(("is_billed", "first_day"), [(False, "2025-07-01"), (True, "2025-01-01")])
def test_a_profile_counts_from_its_message_unless_it_was_billed_for_earlier_days(is_billed, first_day):
    point = year_of_supply().metering_point
    operator_said(point, "2025-07-01", said={"profile": "G0"}, profile="G0")
    if is_billed:
        bill("2026-01-05")
    upgrade()
    point.refresh_from_db()
    days = [day(on) for on in ("2025-01-01", "2025-06-30", "2025-07-01", "2026-06-01")]
    assert [point.on(on).profile for on in days] == ["G0" if on >= day(first_day) else "H0" for on in days]


def test_a_meter_that_stopped_sending_was_smart_before():
    point = make_contract(smart=True).metering_point
    operator_said(point, "2025-07-01", said={"device_type": "DSZ"}, smart_meter=False)
    upgrade()
    point.refresh_from_db()
    assert [point.is_smart_on(day(on)) for on in ("2025-06-30", "2025-07-01")] == [True, False]
