from datetime import date, timedelta

import holidays
import pytest
from django.template import Context, Template
from hypothesis import given
from hypothesis import strategies as st

from common import legal_periods as law


@pytest.mark.parametrize(
    ("period", "delivered", "last_day"),
    [
        (law.WITHDRAWAL, "2026-12-02", "2026-12-16"),
        (law.WITHDRAWAL, "2026-12-06", "2026-12-21"),  # from a Sunday to the Monday
        (law.WITHDRAWAL, "2026-12-11", "2026-12-28"),  # past Christmas and the weekend
        (law.OBJECTION, "2026-12-09", "2027-01-07"),  # past Epiphany
        (law.PRICE_NOTICE, "2026-03-31", "2026-04-30"),  # April has no 31st
        (law.ANSWER_TO_APPLICATION, "2026-12-04", "2026-12-14"),  # the 8th is a holiday
    ],
)
def test_deadlines(period, delivered, last_day):
    assert period.deadline(date.fromisoformat(delivered)) == date.fromisoformat(last_day)


@given(st.dates(date(2024, 1, 1), date(2035, 1, 1)))
def test_a_deadline_is_the_first_working_day_that_leaves_the_whole_period(delivered):
    days = (delivered + timedelta(28 + n) for n in range(7))
    working = next(d for d in days if d.weekday() < 5 and d not in holidays.Austria(years=d.year))
    assert law.OBJECTION.deadline(delivered) == working


def test_post_takes_three_working_days_and_mail_none():
    sunday = date(2026, 12, 20)
    assert law.delivered(sunday, by_post=True) == date(2026, 12, 23)
    assert law.delivered(sunday, by_post=False) == sunday


def test_a_text_cannot_quote_a_period_in_the_wrong_unit():
    quote = "{%% load law %%}{%% legal_periods as law %%}{{ law.OBJECTION.%s }}"
    assert Template(quote % "weeks").render(Context()) == "4"
    with pytest.raises(ValueError, match="counted in weeks"):
        Template(quote % "months").render(Context())
