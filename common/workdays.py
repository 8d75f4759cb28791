"""The calendars of banks and exchanges (TARGET), and of Austria."""

from collections.abc import Callable
from datetime import date

import holidays

from common.periods import DAY

_TARGET_HOLIDAYS = holidays.financial_holidays("XECB")
_AUSTRIAN_HOLIDAYS = holidays.country_holidays("AT")


def is_target_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _TARGET_HOLIDAYS


def is_working_day(day: date) -> bool:
    """Monday to Friday, but for Austria's public holidays."""
    return day.weekday() < 5 and day not in _AUSTRIAN_HOLIDAYS


def first_on_or_after(day: date, counts: Callable[[date], bool]) -> date:
    while not counts(day):
        day += DAY
    return day


def working_days_after(day: date, count: int) -> date:
    for _ in range(count):
        day = first_on_or_after(day + DAY, is_working_day)
    return day
