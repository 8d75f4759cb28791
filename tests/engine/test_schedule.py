import pytest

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
