from decimal import Decimal

import pytest

from billing.invoicing.models import Invoice, InvoiceFlag, OperatorLine
from contracts.tariffs.catalogue import DATA
from contracts.tariffs.models import Rate
from tests.exchange.imports.files import counts, faults, load, point, table, warnings
from tests.factories import bill, make_contract, year_of_supply

pytestmark = pytest.mark.django_db


def rates(*rows):
    return table(
        "commodity,area,component,applies_to,from,to,value,unit", *(f"electricity,{r}" for r in rows)
    )


def operator_lines(*rows):
    header = "metering_point,invoice,kind,component,from,to,quantity,unit,unit_price,net"
    return table(header, *(f"{point()},{row}" for row in rows))


USAGE = "N1,grid,usage,2025-01-01,2025-12-31,3500,kWh,6,210.00"
TAX = "N1,levy,electricity_tax,2025-01-01,2025-12-31,3500,kWh,1.5,52.50"


def test_the_shipped_rate_table_is_known():
    content = (DATA / "rates.csv").read_bytes()
    outcome = load(content)
    assert (counts(outcome), warnings(outcome)) == ((0, 0, content.count(b"\n") - 1), "")


def test_a_rate_is_split_and_only_its_area_is_flagged():
    year_of_supply()
    in_graz = year_of_supply(area="graz", postcode="8010")
    bill("2026-01-05")
    second, first = "2025-07-01,2025-12-31,9", "2025-01-01,2025-06-30,8"
    assert counts(load(rates(*(f"graz,usage,standard,{part},ct/kWh" for part in (second, first))))) == (
        1,
        1,
        0,
    )
    assert InvoiceFlag.objects.get().invoice.contract == in_graz
    load((DATA / "rates.csv").read_bytes())
    assert Rate.objects.filter(area__code="graz", component="usage", value__in=[8, 9]).count() == 2


def test_rates_in_german():
    header = "Sparte;Gebiet;Komponente;von;bis;Wert;Einheit"
    load(table(header, "Strom;PLZ 1010-1239;flat;01.01.2027;31.12.2027;54,50;€/Jahr"))
    rate = Rate.objects.get(first_day__year=2027, component="flat")
    assert (rate.last_postcode, rate.value, rate.unit) == ("1239", Decimal("54.5"), "EUR/year")


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("graz,usage,standard,2025-07-01,2025-12-31,9,ct/kWh", "have a rate already"),
        ("graz,usage,standard,2027-01-01,2027-12-31,9,EUR/year", "is given in ct/kWh"),
        ("graz,usage,standard,2027-01-01,2026-12-31,9,ct/kWh", "before the first"),
        ("atlantis,usage,standard,2027-01-01,2027-12-31,9,ct/kWh", "“atlantis” is unknown"),
    ],
)
def test_faults_of_rates(row, fault):
    before = Rate.objects.count()
    assert fault in faults(rates(row))[0]
    assert Rate.objects.count() == before


def test_the_operators_lines_are_billed_and_can_be_corrected():
    year_of_supply(grid="passed")
    old = operator_lines(USAGE, TAX)
    assert (counts(load(old)), counts(load(old))) == ((2, 0, 0), (0, 0, 2))
    bill("2026-01-05")
    passed = Invoice.objects.get().lines.filter(kind__in=["grid", "levy"])
    assert sum(line.net for line in passed) == Decimal("262.50")

    assert counts(load(operator_lines(USAGE.replace("6,210", "5,175"), TAX))) == (0, 2, 0)
    assert InvoiceFlag.objects.filter(kind="changed").exists()
    assert "The correction stands" in warnings(load(old))
    assert OperatorLine.objects.get(component="usage").net == 175


@pytest.mark.parametrize(
    ("options", "rows", "fault"),
    [
        ({}, [USAGE], "does not pass on"),
        ({"grid": "passed", "end": "2025-11-30"}, [USAGE], "No one contract"),
        ({"grid": "passed"}, [USAGE, TAX.replace("N1", "N2")], "Invoice N1 covers"),
    ],
)
def test_faults_of_operators_lines(options, rows, fault):
    make_contract(**options)
    assert fault in faults(operator_lines(*rows))[0]
    assert not OperatorLine.objects.exists()
