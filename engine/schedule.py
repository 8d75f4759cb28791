"""Where billing periods end."""

from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from common.messages import message
from common.periods import DAY, FOREVER, Period, contract_year_number, month_start, years_after
from engine.facts import Contract
from engine.holds import CannotBillError, Reason

READING_GRACE = timedelta(weeks=6)


class Occasion(StrEnum):
    ANNUAL = "annual"
    MONTHLY = "monthly"
    INTERIM = "interim"
    FINAL = "final"


class Due(NamedTuple):
    period: Period
    occasion: Occasion


def next_period(contract: Contract) -> Due | None:
    """The first period that is not billed, if its end is known."""
    start = contract.open_from
    if contract.stop and start >= contract.stop:
        return None
    monthly = contract.terms_on(start).monthly
    switches = [t.valid_from for t in contract.terms if t.valid_from > start and t.monthly != monthly]
    ends = [  # of two on one day, the earlier entry names the invoice
        (contract.stop or FOREVER, Occasion.FINAL),
        (month_start(start, 1), Occasion.MONTHLY) if monthly else (_year_end(contract), Occasion.ANNUAL),
        (
            min([*switches, *(day for day in contract.interim_stops if day > start)], default=FOREVER),
            Occasion.INTERIM,
        ),
    ]
    stop, occasion = min(ends, key=lambda end: end[0])
    return Due(Period(start, stop), occasion) if stop < FOREVER else None


def due_period(contract: Contract, *, on: date) -> Due | None:
    """The first period that is not billed, if its last day is before `on`."""
    due = next_period(contract)
    if due and due.period.stop <= on:
        return due
    _check_not_overdue(contract, on=on)
    return None


def _check_not_overdue(contract: Contract, *, on: date) -> None:
    start = contract.open_from
    if start >= (contract.stop or FOREVER) or contract.terms_on(start).monthly:
        return
    if on >= years_after(start) + READING_GRACE and _year_end(contract) not in _annual_readings(contract):
        detail = message("No annual reading closes the period that began on %(day)s", day=start)
        raise CannotBillError(Reason.MISSING_CONSUMPTION, detail)


def _year_end(contract: Contract) -> date:
    """A period with both types of meter ends with a reading or an anniversary, whichever is first.

    A reading counts after a day without a smart meter, and an anniversary while there is one.
    """
    start, ends = contract.open_from, []
    for days, is_smart in contract.meter.spells(Period(start, FOREVER)):
        if not is_smart:
            ends += [day for day in _annual_readings(contract) if day > days.start]
            continue
        year = contract_year_number(contract.start, max(start, days.start - DAY))
        if (anniversary := years_after(contract.start, year)) <= days.stop:
            ends.append(anniversary)
    return min(ends, default=FOREVER)


def _annual_readings(contract: Contract) -> list[date]:
    """The days at whose beginning one stands, in the time that is not billed."""
    readings, start = contract.meter.readings, contract.open_from
    return [r.boundary for r in readings if r.reason == "annual" and r.boundary > start]
