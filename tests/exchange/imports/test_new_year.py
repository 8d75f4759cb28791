"""A year's table of rates, as a file and in the operation behind it."""

import csv
from decimal import Decimal

import pytest
from django.utils import translation

from billing.invoicing.models import InvoiceFlag
from contracts.tariffs.models import Rate, SeriesValue
from contracts.tariffs.new_year import State, figures_of, missing_by_year
from exchange.imports.kinds.new_year import as_export
from tests.exchange.imports.files import counts, faults, load, table, warnings
from tests.factories import add_days, add_series, bill, day, make_contract

pytestmark = pytest.mark.django_db


def year_file(*rows):
    header = "commodity,area,component,applies_to,from,to,previous,value,unit"
    return table(header, *(f"electricity,{row}" for row in rows))


def usage(value, year=2027):
    return f"linz,usage,standard,{year}-01-01,{year}-12-31,,{value},ct/kWh"


def of(component, year=2027, area=None):
    return [
        (figure.state, figure.row.first_day.isoformat(), figure.row.last_day, figure.previous.value)
        for figure in figures_of(year)
        if getattr(figure.row, "component", "") == component
        and (figure.row.area and figure.row.area.code) == area
    ]


def test_each_kind_of_rate_gets_its_days():
    end = day("2027-12-31")
    assert list(missing_by_year(on=day("2026-10-15"))) == []
    assert list(missing_by_year(on=day("2026-12-16"))) == [2027]
    assert (State.MISSING, "2027-04-01", day("2027-09-30"), Decimal("4.46")) in of(
        "usage_summer", area="linz"
    )
    assert of("municipal", area="klagenfurt") == [(State.OPEN_ENDED, "2027-01-01", None, Decimal("1.637"))]
    assert of("renewables_flat") == [(State.SETTLED, "2025-01-01", end, Decimal("19.02"))]
    assert of("social_price") == [(State.MISSING, "2027-01-01", end, 6)]
    assert sorted(value for *_, value in of("electricity_tax")) == [Decimal("0.1"), Decimal("0.82")]

    tax = "all,electricity_tax,all,2027-01-01,2027-12-31,,1.5,ct/kWh"
    ended = "salzburg,municipal,all,2027-01-01,2027-12-31,,0,ct/kWh"
    load(year_file(tax, ended, "all,social_price,all,2027-01-01,2027-03-31,,6.2,ct/kWh"), accept_jumps=True)
    assert [state for state, *_ in of("electricity_tax")] == [State.ENTERED]
    assert of("municipal", 2028, "salzburg") == []
    assert of("social_price")[1] == (State.MISSING, "2027-04-01", end, Decimal("6.2"))


@pytest.mark.parametrize(("language", "file_format"), [("de", "xlsx"), ("en", "csv")])
def test_an_export_that_is_not_filled_in_stores_nothing(language, file_format):
    with translation.override(language):
        content = as_export(2027, figures_of(2027)).content(file_format)
    outcome = load(content)
    assert (outcome.kind, *counts(outcome)) == ("new_year", 0, 0, 3)  # the rates for several years


def test_a_filled_in_export_lets_january_be_billed():
    contract = make_contract("avia-strom", start="2027-01-01", smart=True, billing="monthly")
    add_days(contract, "2027-01-01", "2027-01-31", 10)
    with translation.override("de"):
        exported = as_export(2027, figures_of(2027)).content("csv").decode("utf-8-sig")
    header, *rows = csv.reader(exported.splitlines(), delimiter=";")
    filled = table(*(";".join(row) for row in (header, *([*row[:7], row[6], *row[8:]] for row in rows))))
    missing = len(missing_by_year(on=day("2026-12-16"))[2027])

    assert counts(load(filled))[:2] == (missing, 0)
    assert counts(load(filled))[:2] == (0, 0)
    assert missing_by_year(on=day("2026-12-16")) == {}
    assert SeriesValue.objects.get(series__code="profile:H0", start="2027-01-01").is_default
    bill("2027-02-01")
    assert contract.invoices.get().lines.get(component="usage").net == Decimal("17.27")  # 310 kWh x 5.57 ct

    assert "Issued invoices rest on" in faults(year_file(usage("5.91")))[0]
    assert counts(load(year_file(usage("5.91").replace("linz", "graz")))) == (0, 1, 0)
    assert "The correction stands" in warnings(load(filled))
    assert not InvoiceFlag.objects.exists()


def test_a_large_jump_is_asked_about():
    add_series("social_reference", {"2026-Q4": 10})
    content = year_file(usage(591), "all,social_reference,,2027-01-01,2027-03-31,,1.05,ct/kWh")
    first, second = faults(content)
    assert "591 ct/kWh differs greatly from the 5.57 ct/kWh" in first
    assert "from the 10 ct/kWh" in second
    assert not Rate.objects.filter(first_day__year=2027).exists()
    assert counts(load(content, accept_jumps=True)) == (2, 0, 0)

    shares = (f"all,profile H0,,2027-{month:02}-01,,,8.5,%" for month in range(1, 13))
    assert "add up to 102" in faults(year_file(*shares))[0]
    ordinary = table(
        "commodity,area,component,from,to,value,unit", "gas,all,co2,2027-01-01,2027-12-31,9.93,ct/kWh"
    )
    assert "differs greatly" in warnings(load(ordinary))


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("all,renewables_flat,all,2027-01-01,2027-12-31,,20,EUR/year", "have a rate already"),
        (usage("-5"), "not negative"),
        ("all,profile X9,,2027-01-01,,,8,%", "is unknown"),
        ("all,profile H0,,2027-01-01,2027-12-31,,10,%", "is for 2027-01-01 to 2027-01-31"),
        ("all,profile H0,,2027-01-01,,,101,%", "between 0 and 100"),
    ],
)
def test_faults(row, fault):
    assert fault in faults(year_file(row))[0]
