from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from common.periods import Period
from contracts.agreements.issuers import suppliers_of
from contracts.tariffs.catalogue import SECTIONS, load_catalogue
from contracts.tariffs.facts import load_reference, load_tariffs
from contracts.tariffs.models import PriceVersion, Rate, SeriesValue, Supplier, Tariff
from engine.facts import Site
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db


def test_loading_again_undoes_nothing_that_staff_did():
    Tariff.objects.filter(code="avia-strom").update(name="Umbenannt")
    Rate.objects.filter(component="municipal").delete()
    counts = [model.objects.count() for model in (*SECTIONS.values(), Rate, SeriesValue, PriceVersion)]
    load_catalogue()
    assert [
        model.objects.count() for model in (*SECTIONS.values(), Rate, SeriesValue, PriceVersion)
    ] == counts
    assert Tariff.objects.get(code="avia-strom").name == "Umbenannt"


def test_staff_can_save_every_entry_as_it_is():
    for model in (Supplier, Tariff, PriceVersion, Rate):
        for row in model.objects.all():
            row.clean_fields()
            row.clean()
    assert all(Supplier.objects.values_list("is_sample", flat=True))


@pytest.mark.parametrize(
    ("code", "with_options", "without"),
    [
        ("hoffelner-natur-floater", "3.5000", "5.1667"),
        ("avia-strom", "2.9917", "4.6583"),
        ("avia-erdgas-floater", "3.5000", "5.1667"),
        ("evn-optima-float-cap", "2.5000", "2.5000"),
        ("energieag-fairteiler", "3.8500", "5.1000"),
    ],
)
def test_base_prices_are_the_sheets(code, with_options, without):
    base = load_tariffs()[Tariff.objects.get(code=code).pk].versions[0].base
    prices = [str(base.price(e_communication=on, direct_debit=on).value) for on in (True, False)]
    assert prices == [with_options, without]


@pytest.mark.parametrize(
    ("area", "announced"), [("linz", "7.60"), ("salzburg", "8.49"), ("burgenland", "10.00")]
)
def test_the_rates_give_the_regulators_grid_cost_at_3500_kwh(area, announced):
    where = {"gas": False, "site": Site(area, "0000", "H0"), "period": Period.month_of(day("2026-01-01"))}
    usage, loss, flat = (
        load_reference().rates.needed(c, **where)[0].rate.value for c in ("usage", "loss", "flat")
    )
    assert round(usage + loss + flat * 100 / 3500, 2) == Decimal(announced)


def test_a_rate_needs_its_components_unit_and_days_of_its_own():
    rate = Rate.objects.get(area__code="linz", component="loss", first_day="2026-01-01")
    rate.unit = "EUR/year"
    with pytest.raises(ValidationError, match="ct/kWh"):
        rate.clean()
    rate.unit, rate.first_day = "ct/kWh", day("2025-12-31")
    with pytest.raises(ValidationError):
        rate.clean()


def test_a_price_version_names_what_its_rule_lacks():
    version = PriceVersion(
        tariff=Tariff.objects.first(), valid_from=day("2027-01-01"), rule="index_mean", fee=1
    )
    with pytest.raises(ValidationError) as error:
        version.clean()
    assert set(error.value.message_dict) == {"series", "factor"}


@pytest.mark.parametrize(
    ("code", "terms", "refused"),
    [
        ("avia-strom", {"binding_months": 12, "customer_notice_weeks": 0, "supplier_notice_weeks": 12}, None),
        ("avia-strom", {"binding_months": 13}, "binding_months"),
        ("avia-strom", {"customer_notice_weeks": 3}, "customer_notice_weeks"),
        ("avia-strom", {"supplier_notice_weeks": 7}, "supplier_notice_weeks"),
        ("avia-strom-floater", {"binding_months": 1}, "binding_months"),
        ("avia-strom", {"binding_months": 12, "successor": "avia-strom-floater"}, None),
        (
            "avia-strom",
            {"binding_months": 12, "successor": "avia-strom-floater", "successor_after_months": 6},
            "binding_months",
        ),
        ("avia-strom", {"successor": "avia-erdgas-floater"}, "successor"),
        ("avia-strom", {"offered_until": day("2020-01-01")}, "offered_until"),
    ],
)
def test_a_tariff_refuses_unlawful_and_impossible_terms(code, terms, refused):
    tariff = Tariff.objects.get(code=code)
    for name, value in terms.items():
        setattr(tariff, name, Tariff.objects.get(code=value) if name == "successor" else value)
    try:
        tariff.full_clean()
        faulty = []
    except ValidationError as error:
        faulty = list(error.message_dict)
    assert faulty == ([refused] if refused else [])


def test_a_feed_in_tariff_names_every_supplier_whose_producers_are_on_it():
    agreed = Tariff.objects.get(code="feed-in-agreed")
    make_contract("feed-in-agreed", feed_in_ct=6, supplier=Supplier.objects.get(code="energieag"))
    assert [supplier.code for supplier in suppliers_of(agreed)] == ["avia", "energieag"]
