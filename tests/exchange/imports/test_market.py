from datetime import UTC, date, timedelta
from decimal import Decimal

import pytest

from billing.invoicing.models import InvoiceFlag
from common.periods import midnight
from contracts.tariffs.models import SeriesValue
from contracts.users.models import User
from exchange.imports.models import SeriesConflict
from exchange.imports.operations import decide
from tests.exchange.imports.files import (
    archive,
    awattar,
    counts,
    faults,
    geosphere,
    load,
    series,
    table,
    warnings,
)
from tests.factories import bill, flat_epex, year_of_supply

pytestmark = pytest.mark.django_db


def stored(code):
    return {value.period_name: value.value for value in SeriesValue.objects.filter(series__code=code)}


@pytest.mark.parametrize(
    ("code", "written", "meant"),
    [
        ("epex_at", "14.03.2025", "2025-03-14"),
        ("epex_at", "2025-03-01", "2025-03-01"),
        ("oespi", "03/2025", "2025-03"),
        ("oespi", "Mär.25", "2025-03"),
        ("oespi", "01.03.2025", "2025-03"),
        ("market_price", "Q2 2025", "2025-Q2"),
        ("market_price", "2025-04-01", "2025-Q2"),
    ],
)
def test_periods_as_people_write_them(code, written, meant):
    load(series(f"{code.upper()},{written},9.626"))
    assert stored(code) == {meant: Decimal("9.626")}


def test_months_that_a_spreadsheet_made_days_of():
    load(series("epex_at,01.01.2025,133.85", "epex_at,01.02.2025,-4"))
    assert stored("epex_at") == {"2025-01": Decimal("133.85"), "2025-02": -4}


def test_faults_of_series():
    rows = [
        "epex,2025-13,1",
        "unheard_of,2025-01,1",
        "oespi,2025-01-15,100",
        "temperature:linz,2025-01-01,70",
    ]
    assert [fault.partition(":")[0] for fault in faults(series(*rows))] == [
        f"Row {row}, column “{column}”"
        for row, column in enumerate(["period", "series", "period", "value"], 2)
    ]


def test_a_default_profile_is_replaced_silently_and_an_equal_value_stays_an_approximation():
    shares = SeriesValue.objects.filter(series__code="profile:H0")
    february = shares.get(start=date(2025, 2, 1))
    outcome = load(series("profile:h0,2025-01,12.5", f"profile:H0,2025-02,{february.value}"))
    assert (counts(outcome), warnings(outcome)) == ((1, 0, 1), "")
    assert list(shares.filter(is_default=False).values_list("value", flat=True)) == [Decimal("12.5")]


def test_a_changed_value_is_a_correction_that_flags_invoices_and_stands():
    flat_epex()
    year_of_supply("hoffelner-natur-floater")
    bill("2026-01-05")
    assert "corrected from 100 to 90" in warnings(load(series("epex_at,2025-03,90")))
    assert InvoiceFlag.objects.count() == 1
    load(series("epex_at,2025-03,100"))
    assert stored("epex_at")["2025-03"] == 90


@pytest.mark.parametrize(("accept", "value"), [(True, 81), (False, 80)])
def test_a_second_source_that_disagrees_waits_for_staff(accept, value):
    first, second = series("epex_at,2025-03-14,80"), awattar(date(2025, 3, 14), 81)
    load(first)
    assert "unless staff accept" in warnings(load(second))
    assert stored("epex_at") == {"2025-03-14": 80}
    clerk = User.objects.create_user("clerk@example.org")
    assert decide([SeriesConflict.objects.get().pk], accept=accept, by=clerk) == 1
    load(first)
    load(second)
    assert stored("epex_at") == {"2025-03-14": value}
    assert SeriesConflict.objects.get().decided_by == clerk


def test_a_station_goes_by_its_number_until_it_is_named():
    first = geosphere("2025-01-02T00:00+00:00,56,-1.5")
    load(first)
    load(first, station="linz")
    load(geosphere("2025-01-03T00:00+00:00,56,2.0"))
    load(series("temperature:Linz,2025-01-04,3"))
    assert stored("temperature:56") == {"2025-01-02": Decimal("-1.5")}
    assert list(stored("temperature:linz").values()) == [Decimal("-1.5"), 2, 3]


def test_numbered_profiles_take_their_codes_from_the_categories():
    start = midnight(date(2025, 1, 1)).astimezone(UTC)
    ends = (start + timedelta(minutes=15 * n) for n in range(1, 35_041))
    values = table("Typnummer;Zeit;Wert", *(f"1;{end:%Y-%m-%dT%H:%M:%SZ};0,028539" for end in ends))
    load(archive({"a.csv": values, "b.csv": table("Typnummer;Typname;Typtext", "1;H0;Haushalt")}))
    january = SeriesValue.objects.get(series__code="profile:H0", resolution="month", start=date(2025, 1, 1))
    assert (round(january.value, 3), january.is_default) == (round(Decimal(3100) / 365, 3), False)
    assert round(stored("profile:H0")["2025-01-15"], 4) == round(Decimal(100) / 365, 4)
