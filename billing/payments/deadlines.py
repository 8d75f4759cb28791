"""The last day to pay. One on a weekend or holiday moves to the next working day."""

from datetime import date

from billing.invoicing.drafting import PAYMENT_TERM
from common.workdays import first_on_or_after, is_working_day


def pay_by(asked_on: date) -> date:
    """For a letter that asks for a transfer."""
    return first_on_or_after(asked_on + PAYMENT_TERM, is_working_day)


def has_passed(due_on: date, *, on: date) -> bool:
    return first_on_or_after(due_on, is_working_day) < on
