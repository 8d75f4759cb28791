"""One household for each kind of invoice. Each function returns the invoice."""

from datetime import timedelta
from decimal import Decimal

from billing.invoicing.operations import bill_contracts
from common.periods import Period
from contracts.sharing.allocating import allocate_pending
from contracts.tariffs.models import Rate, Series, SeriesValue
from contracts.tariffs.series import series_named
from tests.contracts.sharing.members import consumer, group_of, producer
from tests.factories import (
    add_days,
    add_reading,
    add_series,
    day,
    flat_epex,
    make_contract,
    with_vat_number,
    year_of_supply,
)


def billed(contract, on):
    bill_contracts([contract.pk], on=day(on))
    assert not contract.holds.filter(subject="invoice").exists(), contract.holds.first()
    return contract.invoices.latest("pk")


def add_daily(code, values):
    series = series_named([code])[code]
    SeriesValue.objects.bulk_create(
        SeriesValue(series=series, resolution="day", start=start, value=value)
        for start, value in values.items()
    )


def moving_epex():
    add_series(
        "epex_at", {f"{y}-{m:02}": 70 + 7 * abs(m - 6) for y in (2024, 2025, 2026) for m in range(1, 13)}
    )
    add_series("epex_at", {"2025-05": "74.2910"})


def floater(**options):
    """The second year on a floater, with eleven instalments and a tenth more use than the year before."""
    moving_epex()
    contract = make_contract(start="2024-04-01", **{"direct_debit": False} | options)
    add_reading(contract, "2024-04-01", 1000, "start")
    add_reading(contract, "2025-03-31", 4000, "annual")
    add_reading(contract, "2026-03-31", 7300, "annual", origin="customer")
    for month in Period(day("2025-05-01"), day("2026-04-01")).months():
        bill_contracts([contract.pk], on=month.start)
    return billed(contract, "2026-04-07")


def first_year(tariff="avia-strom", **options):
    flat_epex()
    return billed(year_of_supply(tariff, **options), "2026-01-05")


def monthly(**options):
    moving_epex()
    contract = make_contract(smart=True, billing="monthly", start="2024-12-01", bonus="free_days", **options)
    for month in Period(day("2024-12-01"), day("2026-01-01")).months():
        add_days(
            contract, str(month.start), str(month.last), 7 + abs(month.start.month - 7) + month.start.year % 2
        )
    return billed(contract, "2026-01-02")


def moved_out():
    """A roll-over, a meter exchange and an estimate, and more paid than used."""
    contract = make_contract("avia-naturstrom", end="2025-06-30")
    add_reading(contract, "2025-01-01", 99800, "start")
    add_reading(contract, "2025-03-14", 150, "removal")
    contract.metering_point.meters.update(digits=5)
    add_reading(contract, "2025-03-15", 0, "install", meter="Z2")
    add_reading(contract, "2025-06-30", 400, "end", meter="Z2", origin="estimated")
    for month in range(1, 7):
        bill_contracts([contract.pk], on=day(f"2025-{month:02}-01"))
    return billed(contract, "2025-07-10")


def gas():
    year = Period(day("2025-01-01"), day("2026-01-01"))
    days = [year.start + timedelta(n) for n in range(-45, 380)]
    add_daily("temperature:linz", {d: 22 - 4 * abs(d.month - 7) for d in days})
    add_daily("cegh_month_ahead", {d: 30 + d.month + d.day // 8 for d in days if d.day < 26})
    Series.objects.filter(code="cegh_month_ahead").update(invented=True)
    for component, value, unit in (
        ("usage_zone_1", "1.8", "ct/kWh"),
        ("flat", "4", "EUR/month"),
        ("meter", "1.35", "EUR/month"),
        ("gas_tax", "6.6", "ct/Nm3"),
        ("calorific_value", "11.5", "kWh/Nm3"),
    ):
        Rate.objects.create(
            commodity="gas",
            component=component,
            value=value,
            unit=unit,
            first_day=year.start,
            last_day=year.last,
        )
    contract = make_contract("avia-erdgas-floater", profile="HE", annual_kwh=Decimal(15000))
    contract.metering_point.weather_station = "linz"
    contract.metering_point.save()
    add_reading(contract, "2025-01-01", 5000, "start")
    add_reading(contract, "2025-12-31", 6200, "annual", factor=Decimal("10.75"))
    return billed(contract, "2026-01-05")


def chained(october="110"):
    """Float Cap from October 2024, and Flex Natur from 11 September 2025."""
    months = [m.start for m in Period(day("2024-09-01"), day("2025-11-01")).months()]
    add_series("oespi", {f"{m:%Y-%m}": 100 + m.month for m in months} | {"2024-09": 100, "2024-10": october})
    add_series("oespi_gruppe", {"2024-07": 200, "2025-07": 180})
    add_series("vpi_2015", {"2024-04": 130, "2025-04": "133.9"})
    contract = make_contract(
        "evn-optima-float-cap", start="2024-10-01", area="niederoesterreich", postcode="3100"
    )
    add_reading(contract, "2024-10-01", 0, "start")
    add_reading(contract, "2025-09-30", 3200, "annual")
    return billed(contract, "2025-10-06")


def sharing():
    """The consumer's invoice. In each quarter hour it uses 0.1 kWh, and a neighbour gives 0.04."""
    taker = consumer("0.1", until="2025-06-30", binding=True, kombi=True)
    group_of(taker, producer("0.04", until="2025-06-30"), name="Sonnenhof")
    allocate_pending(until=day("2025-07-01"))
    return billed(taker, "2025-07-02")


def feed_in(**options):
    add_series("market_price", {f"2025-Q{quarter}": 5 + quarter for quarter in range(1, 5)})
    supply = make_contract("avia-strom")
    contract = make_contract(
        "avia-pv", smart=True, grid="separate", customer=supply.customer, supply_contract=supply, **options
    )
    add_days(with_vat_number(contract), "2025-01-01", "2025-12-31", 10)
    return billed(contract, "2026-01-05")


def social():
    flat_epex()
    add_series("social_reference", {"2026-Q2": "11"})
    contract = make_contract(smart=True, billing="monthly", start="2026-05-01")
    contract.social.create(notified=day("2026-04-10"))
    add_days(contract, "2026-05-01", "2026-05-31", 10)
    return billed(contract, "2026-06-02")
