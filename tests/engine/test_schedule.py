import pytest

from engine.facts import Meter
from engine.holds import CannotBillError
from engine.schedule import due_period
from tests.engine.builders import contract, day, fixed, reading


def due(of, on):
    found = []
    while period := due_period(of, on=day(on)):
        found.append((str(period.period.last), period.occasion))
        of.billed = [*of.billed, period.period]
    return found


def test_monthly_periods_are_caught_up_and_the_last_is_final():
    monthly = contract(fixed(), "2025-01-20", "2025-03-05", values={}, monthly=True)
    assert due(monthly, "2025-02-28") == [("2025-01-31", "monthly")]
    assert due(monthly, "2030-01-01") == [("2025-02-28", "monthly"), ("2025-03-05", "final")]


def test_a_smart_meters_year_ends_before_each_anniversary_whatever_was_read():
    smart = contract(fixed(), "2024-02-29", values={}, readings=[reading("2024-10-01", 1, "annual")])
    assert [last for last, _ in due(smart, "2028-03-01")] == [
        "2025-02-28",
        "2026-02-28",
        "2027-02-28",
        "2028-02-28",
    ]


def test_without_a_smart_meter_only_annual_readings_end_a_period():
    readings = [reading("2025-03-01", 1, "interim"), reading("2025-05-10", 2, "annual")]
    assert due(contract(fixed(), readings=readings), "2025-05-10") == []
    assert due(contract(fixed(), readings=readings), "2025-05-11") == [("2025-05-10", "annual")]


def test_an_annual_reading_on_the_last_day_gives_one_final_invoice():
    ended = contract(fixed(), end="2025-12-31", readings=[reading("2025-12-31", 2, "annual")])
    assert due(ended, "2026-06-01") == [("2025-12-31", "final")]


def test_a_reading_is_overdue_after_a_year_and_six_weeks():
    assert due(contract(fixed()), "2026-02-11") == []
    with pytest.raises(CannotBillError, match="No annual reading"):
        due(contract(fixed()), "2026-02-12")


def test_a_change_of_billing_closes_the_open_period():
    changes = [("2025-04-01", {"monthly": True}), ("2025-06-01", {"monthly": False})]
    assert due(contract(fixed(), "2025-01-15", values={}, changes=changes), "2026-02-01") == [
        ("2025-03-31", "interim"),
        ("2025-04-30", "monthly"),
        ("2025-05-31", "monthly"),
        ("2026-01-14", "annual"),
    ]


def smart_from(first_day, *annual_readings):
    meter = Meter(day(first_day), [reading(on, 1, "annual") for on in annual_readings])
    return contract(fixed(), "2025-03-01", meter=meter)


@pytest.mark.parametrize(
    ("installed", "read", "ends"),
    [
        ("2026-03-05", ["2026-03-31", "2026-10-31"], ["2026-03-31", "2027-02-28"]),
        ("2025-10-01", ["2025-12-31"], ["2025-12-31", "2026-02-28", "2027-02-28"]),
        ("2025-10-01", ["2026-03-31"], ["2026-02-28", "2027-02-28"]),
        ("2026-03-01", [], ["2026-02-28", "2027-02-28"]),
    ],
)
def test_a_new_smart_meter_ends_the_period_with_a_reading_or_the_anniversary(installed, read, ends):
    assert [last for last, _ in due(smart_from(installed, *read), "2027-03-01")] == ends


def test_a_period_is_overdue_also_when_a_smart_meter_has_come_after_the_anniversary():
    assert due(smart_from("2026-03-05"), "2026-04-11") == []
    with pytest.raises(CannotBillError, match="No annual reading"):
        due(smart_from("2026-03-05"), "2026-04-12")
