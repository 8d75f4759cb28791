from decimal import Decimal

import pytest

from billing.invoicing.models import InvoiceLine
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Series, Tariff
from exchange.product_sheets.prices import price_facts, price_history
from tests.factories import add_days, add_series, bill, day, make_contract

pytestmark = pytest.mark.django_db
D = Decimal
TODAY = day("2025-10-15")


def tariff(code):
    return Tariff.objects.get(code=code)


def history(code, **options):
    return {f"{p.month:%Y-%m}": p.price.net for p in price_history(tariff(code), until=TODAY, **options)}


def test_facts_of_a_fixed_tariff():
    facts = price_facts(tariff("avia-naturstrom"), on=TODAY)
    assert (facts.energy.gross, facts.energy.net, facts.after_free_days.net) == (
        D("8.19"),
        D("6.825"),
        D("5.7030"),
    )
    assert (facts.base.gross, facts.base_reduced.gross, facts.floats) == (D("5.59"), D("3.59"), False)


def test_a_floater_without_market_data_has_no_price():
    facts = price_facts(tariff("avia-strom-floater"), on=TODAY)
    assert (facts.energy, facts.latest, facts.after_free_days, facts.fee.net) == (None, None, None, D("1.40"))
    assert history("avia-strom-floater") == {}


def test_history_follows_each_lag_and_leaves_gaps():
    add_series("epex_at", {"2024-01": 70, "2025-05": 100, "2025-07": 50, "2025-10": 80})
    assert history("hoffelner-natur-floater") == {
        "2025-05": D("13.05"),
        "2025-07": D("7.70"),
        "2025-10": D("10.91"),
    }
    assert history("avia-strom-floater", months=2) == {"2025-06": D("12.10"), "2025-08": D("6.75")}


def test_the_chain_is_capped_and_ends_with_its_last_customer():
    flat = {f"{year}-{month:02}": 100 for year in (2024, 2025) for month in range(1, 13)}
    add_series("oespi", flat | {"2024-10": 1000})
    prices = history("evn-optima-float-cap")
    assert list(prices.values())[:3] == [D("12.3548"), 120, D("12.3548")]
    assert max(prices) == "2025-09"


def test_an_invented_successor_series_marks_the_prices():
    add_series("oespi", {"2024-09": 100})
    add_series("made_up", {"2024-10": 110})
    Series.objects.filter(code="made_up").update(invented=True)
    Series.objects.filter(code="oespi").update(successor=Series.objects.get(code="made_up"), chain_factor=1)
    assert [p.invented for p in price_history(tariff("evn-optima-float-cap"), until=TODAY)] == [False, True]


def test_a_new_version_shows_from_its_day():
    tariff("avia-strom").versions.create(
        valid_from=day("2025-09-01"), rule="fixed", energy_price=12, base_price=6
    )
    days = ("2025-08-31", "2025-09-01")
    assert [price_facts(tariff("avia-strom"), on=day(d)).energy.gross for d in days] == [D("7.89"), 12]
    assert history("avia-strom", months=3) == {"2025-08": D("6.575"), "2025-09": 10, "2025-10": 10}


def test_the_history_is_what_invoices_charge():
    add_series("epex_at", {"2024-12": "129.71", "2025-01": "133.85", "2025-02": "140.72"})
    add_days(make_contract(smart=True, billing="monthly"), "2025-01-01", "2025-02-28", 10)
    bill("2025-03-01")
    line = InvoiceLine.objects.get(kind="energy", first_day=day("2025-02-01"))
    assert history("hoffelner-natur-floater")["2025-02"] == line.unit_price == D("17.4070")


def test_many_tariffs_share_one_catalogue(django_assert_max_num_queries):
    catalogue = Catalogue()
    with django_assert_max_num_queries(18):
        for row in Tariff.objects.prefetch_related("versions"):
            assert price_facts(row, on=TODAY, catalogue=catalogue)
            price_history(row, until=TODAY, catalogue=catalogue)
