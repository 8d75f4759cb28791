from decimal import ROUND_HALF_UP, Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoicing import instalments
from billing.invoicing.forecasting import forecasts
from contracts.metering.models import Reading
from contracts.users.models import User
from tests.factories import add_days, add_reading, bill, day, flat_epex, make_contract, year_of_supply
from tests.web.portal.conftest import figure, table
from tests.web.portal.households import TODAY
from web.portal.outlook import Outlook


def test_the_forecast_counts_instalments_so_far_and_to_come(visit):
    contract = make_contract("hoffelner-natur-floater", start="2026-01-01", grid="separate")
    flat_epex()
    for month in ("01", "02"):
        bill(f"2026-{month}-01")
    instalments.adjust(contract, on=TODAY, amount=Decimal(20))
    page = visit(contract).get("overview")
    # 3,500 kWh × 15.66 ct + 12 × 4.20 € = 598.50 €, so instalments of 50 €. March is still to come.
    assert "298,50 € voraussichtliche Nachzahlung" in page
    assert "Bisher vorgeschrieben 100,00 €" in page
    assert "10 × 20,00 €" in page
    bill("2026-03-10")
    coverage = Outlook(contract, on=TODAY).coverage
    assert (coverage.requested, coverage.count, coverage.evening_out) == (120, 9, 54)


def test_an_invoice_shows_its_index_values_and_its_csv_adds_up(visit):
    flat_epex("123.45")
    visitor = visit(year_of_supply("hoffelner-natur-floater", bonus="free_days"))
    bill("2026-01-05")
    invoice = visitor.contract.invoices.get()
    assert "12,345 ct × 1,07 + 2,35 = 15,5592 ct" in visitor.get("invoice", invoice.pk)
    *lines, net, vat, gross, _, _ = table(visitor, "invoice_csv", invoice.pk)
    for row in (*lines, vat):
        exact = figure(row[4]) * figure(row[6]) / figure(row[8])
        assert exact.quantize(Decimal("0.01"), ROUND_HALF_UP) == figure(row[9]), row
    assert sum(figure(row[9]) for row in lines) == figure(net[9]) == figure(gross[9]) - figure(vat[9])


def test_no_other_tenants_days_or_readings(visit):
    earlier = make_contract(smart=True, end="2026-02-14")
    mine = make_contract(smart=True, start="2026-02-15", end="2026-02-20", point=earlier.metering_point)
    add_days(earlier, "2025-02-01", "2026-02-14", "777")
    add_days(mine, "2026-02-15", "2026-02-20", "0.25", quarter_hours=True)
    add_days(mine, "2026-02-21", "2026-02-28", "777")
    add_reading(earlier, "2026-02-14", 777, "end")
    visitor = visit(mine)
    pages = [visitor.get("use"), visitor.get("use_month", 2026, 2), visitor.get("use_day", 2026, 2, 15)]
    assert not any("777" in page for page in pages)
    assert "Jänner – Februar 144* März –" in pages[0]
    assert len(table(visitor, "use_csv", 2026, "intervals")) == 6 * 96
    assert {row[1] for row in table(visitor, "use_csv", 2026, "days")} == {"", "24"}
    for outside in ((2026, 2, 14), (2026, 2, 21), (2026, 2, 30), (10**20, 1, 1), (9999, 12, 31)):
        assert visitor.client.get(visitor.url("use_day", *outside)).status_code == 404


def test_use_stands_beside_last_years_also_when_the_clocks_change(visit):
    contract = make_contract(smart=True, start="2024-01-01")
    add_days(contract, "2024-10-01", "2024-10-31", "0.1", quarter_hours=True)
    add_days(contract, "2025-10-01", "2025-10-31", "0.2", quarter_hours=True)
    visitor = visit(contract)
    assert "26.10.2025 20,00 9,60" in visitor.get("use_month", 2025, 10)
    assert visitor.get("use_day", 2025, 10, 26).count("02:15 0,200 0,100") == 2


@pytest.fixture
def reader(visit):
    """Billed for 2025, with 4,500 on the meter then. About 770 kWh are to be expected by today."""
    visitor = visit(year_of_supply())
    bill("2026-01-05")
    return visitor


def test_a_likely_reading_is_saved_as_an_interim_one(reader):
    assert "5.250" in reader.post("reading", value="5.250", day=TODAY)
    reader.post("reading", value="5260", day=TODAY)
    stored = Reading.objects.get(day=TODAY)
    assert (stored.value, stored.reason, stored.origin) == (5260, "interim", "customer")
    page = reader.get("use")
    assert "760 kWh im Zeitraum 01.01.2026 – 10.03.2026" in page
    assert "5.260 kWh" in page
    months = table(reader, "use_csv", 2026, "months")
    assert [row[2] for row in months[:4]] == ["nein", "nein", "nein", ""]
    assert sum(figure(row[1]) for row in months[:3]) == 760
    bill("2026-03-11")
    assert reader.contract.invoices.count() == 1


@pytest.mark.parametrize(
    ("value", "warning"), [("52500", "erwartet"), ("4400", "weniger"), ("4510", "erwartet")]
)
def test_an_unlikely_reading_warns_and_then_waits_for_a_clerk(reader, value, warning, client):
    assert warning in reader.post("reading", value=value, day=TODAY)
    assert not reader.contract.reported_readings.exists()
    reader.confirm("reading", value=value, day=TODAY)
    assert not Reading.objects.filter(day=TODAY).exists()
    client.force_login(User.objects.create_superuser("clerk@example.org"))
    reported = reader.contract.reported_readings.get()
    assert client.get(f"/admin/portal/reportedreading/{reported.pk}/change/").status_code == 200
    client.post(f"/admin/portal/reportedreading/{reported.pk}/accept/", {"csrfmiddlewaretoken": ""})
    assert Reading.objects.get(day=TODAY).value == int(value)


@pytest.mark.parametrize(("on", "refusal"), [("2025-12-31", "abgerechnet"), ("2026-03-11", "Zukunft")])
def test_no_reading_for_a_billed_or_a_future_day(reader, on, refusal):
    assert refusal in reader.confirm("reading", value="4600", day=on)
    assert Reading.objects.count() == 2


def test_a_closing_or_a_gas_reading_waits_for_a_clerk(visit):
    leaving = make_contract(start="2026-01-01", end="2026-03-05")
    gas = make_contract("avia-erdgas-floater", start="2026-01-01", profile="HE")
    for contract, cause in ((leaving, "closing"), (gas, "gas")):
        add_reading(contract, "2026-01-01", 0, "start")
        visit(contract).confirm("reading", value="700", day=day("2026-03-05"))
        assert contract.reported_readings.get().cause == cause
    assert Reading.objects.count() == 2


def test_many_forecasts_take_the_queries_of_one(reader, django_assert_max_num_queries):
    contract = reader.contract
    add_reading(contract, "2026-02-28", 5100, "interim")
    with CaptureQueriesContext(connection) as for_one:
        ahead = forecasts([contract.pk], on=TODAY)[contract.pk]
    assert (ahead.so_far.period.last, ahead.so_far.kwh) == (day("2026-02-28"), 600)
    others = [make_contract("avia-strom", start="2026-01-01").pk for _ in range(3)]
    with django_assert_max_num_queries(len(for_one)):
        found = forecasts([contract.pk, *others], on=TODAY)
    assert [(found[pk].bill.kwh, found[pk].so_far) for pk in others] == [(3500, None)] * 3
