"""The worked examples of the clerks' pages, put through the code."""

from decimal import Decimal

import numpy as np
import pytest

from bonuses import arithmetic
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Tariff
from engine.allocation import Place, allocate
from engine.price_rules import Anchors
from tests.engine.builders import days
from tests.factories import add_reading, add_series, bill, day, make_contract, year_of_supply
from tests.installation import ROOT


def assert_shown(page, *figures):
    text = (ROOT / "docs/clerk" / page).read_text(encoding="utf-8")
    assert [figure for figure in figures if f" {figure}" not in text] == []


@pytest.mark.django_db
def test_quantity():
    add_series("epex_at", {"2024-12": 100, "2025-02": 110, "2025-03": 120})
    contract = make_contract(end="2025-03-31")
    add_reading(contract, "2025-01-01", 0, "start")
    add_reading(contract, "2025-03-31", 1000, "end")
    bill("2025-04-01")
    kwh = ["358.200", "314.079", "327.721"]
    lines = contract.invoices.get().lines.filter(kind="energy")
    assert [line.quantity for line in lines] == list(map(Decimal, kwh))
    assert_shown("billing.md", *kwh)


@pytest.mark.django_db
def test_instalments_and_free_days():
    contract = year_of_supply("avia-strom", grid="separate")
    for month in range(1, 13):
        bill(f"2025-{month:02}-01")
    bill("2026-01-05")
    invoice = contract.invoices.get()
    assert [str(line.net) for line in invoice.lines.all()] == ["230.13", "35.90", "-37.83"]
    assert (invoice.gross, invoice.payable) == (Decimal("273.84"), Decimal("-50.16"))
    assert_shown("billing.md", "230.13", "35.90", "273.84", "50.16")
    assert_shown("tariffs.md", "37.83")


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("code", "series", "values", "on", "price"),
    [
        ("hoffelner-natur-floater", "epex_at", {"2025-02": 140}, "2025-02-01", "17.3300"),
        (
            "avia-erdgas-floater",
            "cegh_month_ahead",
            {"2025-04-01": 40, "2025-04-08": 42, "2025-04-15": 44, "2025-04-22": 46},
            "2025-05-01",
            "5.6500",
        ),
        ("evn-optima-float-cap", "oespi", {"2024-09": 100, "2024-10": 102}, "2024-10-01", "12.6019"),
        ("evn-optima-flex-natur", "oespi_gruppe", {"2024-07": 100, "2025-07": 90}, "2025-08-15", "15.5418"),
    ],
)
def test_price_rules(code, series, values, on, price):
    add_series(series, values)
    catalogue = Catalogue()
    rule = catalogue.tariffs[Tariff.objects.get(code=code).pk].version_on(day(on)).rule
    anchors = Anchors(signed=day("2024-08-15"), start=day("2024-09-01"))
    assert rule.price(on=day(on), anchors=anchors, market=catalogue.reference.market).value == Decimal(price)
    assert_shown("tariffs.md", price)


def test_rank_pairs():
    village, family = 1, 2
    shares = {
        Place("P1", family, 1, True, None): 400,
        Place("P1", village, 2, True, None): 500,
        Place("P2", village, 1, True, None): 300,
        Place("C1", village, 1, False, None): 800,
        Place("C1", family, 2, False, None): 0,
        Place("C2", family, 1, False, None): 400,
    }
    metered = {"P1": 1000, "P2": 300, "C1": 800, "C2": 400}
    result = allocate(list(shares), {member: np.array([wh]) for member, wh in metered.items()})
    assert result.ravel().tolist() == list(shares.values())
    assert_shown("sharing.md", "all 800 Wh", "last 100 Wh")


def test_a_purchase_that_crosses_the_cap():
    year, terms = days("2025-01-01", "2025-12-31"), arithmetic.Terms(Decimal(3), Decimal(2500))
    allowance = arithmetic.Allowance(1, 1, year.start, 1, 1, "fuel", year, year, terms)
    purchases = [
        arithmetic.Purchase(day("2025-05-01"), "fuel", Decimal(2400), 1, 1),
        arithmetic.Purchase(day("2025-06-01"), "fuel", Decimal(150), 1, 2),
    ]
    award = arithmetic.awards(purchases, [allowance])[1]
    assert (award.quantity, award.amount) == (100, 3)
    assert_shown("bonuses.md", "100 l: 3.00 EUR")
