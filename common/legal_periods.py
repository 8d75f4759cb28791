"""The periods that Austrian law and the SEPA rulebook set. Rules count with them, and texts quote them."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import Enum

from common.periods import DAY, months_after
from common.workdays import first_on_or_after, is_working_day, working_days_after


class Unit(Enum):
    DAYS = "days"
    WORKING_DAYS = "working days"
    WEEKS = "weeks"
    MONTHS = "months"
    YEARS = "years"


@dataclass(frozen=True)
class LegalPeriod:
    count: int
    unit: Unit
    source: str

    def after(self, day: date) -> date:
        """The day that lies this long after `day`, whatever weekday it is."""
        match self.unit:
            case Unit.WORKING_DAYS:
                return working_days_after(day, self.count)
            case Unit.DAYS | Unit.WEEKS:
                return day + timedelta(days=self.days)
            case Unit.MONTHS | Unit.YEARS:
                return months_after(day, self.months)

    def deadline(self, delivered: date) -> date:
        """The last day to act. One on a weekend or holiday moves to the next working day (ABGB § 903)."""
        last_day = self.after(delivered)
        if self.unit in (Unit.MONTHS, Unit.YEARS) and last_day.day != delivered.day:
            last_day -= DAY  # a month that lacks the day ends the period on its last (ABGB § 902(2))
        return first_on_or_after(last_day, is_working_day)

    # A text asks for the unit that it names, so that it fails where the table has changed to another.

    @property
    def days(self) -> int:
        return self._in({Unit.DAYS: 1, Unit.WEEKS: 7})

    @property
    def working_days(self) -> int:
        return self._in({Unit.WORKING_DAYS: 1})

    @property
    def weeks(self) -> int:
        return self._in({Unit.WEEKS: 1})

    @property
    def months(self) -> int:
        return self._in({Unit.MONTHS: 1, Unit.YEARS: 12})

    @property
    def years(self) -> int:
        return self._in({Unit.YEARS: 1})

    def _in(self, factors: dict[Unit, int]) -> int:
        if self.unit not in factors:
            raise ValueError(f"The period of {self.source} is counted in {self.unit.value}")
        return self.count * factors[self.unit]


POST = LegalPeriod(3, Unit.WORKING_DAYS, "our assumption, after ZustG § 26(2)")

WITHDRAWAL = LegalPeriod(14, Unit.DAYS, "FAGG § 11")
WITHDRAWAL_UNINSTRUCTED = LegalPeriod(12, Unit.MONTHS, "FAGG § 12(1)")
REFUND_AFTER_WITHDRAWAL = LegalPeriod(14, Unit.DAYS, "FAGG § 14(1)")
ANSWER_TO_APPLICATION = LegalPeriod(5, Unit.WORKING_DAYS, "ElWG § 26(1)")
SWITCH = LegalPeriod(3, Unit.WEEKS, "Wechselverordnung 2026")

CUSTOMER_NOTICE = LegalPeriod(2, Unit.WEEKS, "ElWG § 24")
SUPPLIER_NOTICE = LegalPeriod(8, Unit.WEEKS, "ElWG § 24")
LONGEST_BINDING = LegalPeriod(12, Unit.MONTHS, "ElWG § 24")
REMINDER_OF_BINDING = LegalPeriod(4, Unit.WEEKS, "ElWG § 25(5)")

PRICE_NOTICE = LegalPeriod(1, Unit.MONTHS, "ElWG § 21(2)")
OBJECTION = LegalPeriod(4, Unit.WEEKS, "ElWG § 21(2)")
BETWEEN_RISES = LegalPeriod(6, Unit.MONTHS, "ElWG § 21(3)")
OLD_PRICES_AFTER_OBJECTION = LegalPeriod(3, Unit.MONTHS, "ElWG § 21(4)")
FIXED_PRICE = LegalPeriod(1, Unit.YEARS, "ElWG § 22(5)")

FINAL_INVOICE = LegalPeriod(6, Unit.WEEKS, "ElWG § 44(1)")
COST_INFORMATION = LegalPeriod(2, Unit.WEEKS, "ElWG § 45(2)")

REMINDER = LegalPeriod(2, Unit.WEEKS, "ElWG § 34(1)")
PAYMENT_PLAN = LegalPeriod(12, Unit.MONTHS, "ElWG § 28")
JUSTIFIED_PAYMENT_PLAN = LegalPeriod(18, Unit.MONTHS, "ElWG § 28")
PAYMENT_PLAN_FOR_A_MONTH = LegalPeriod(6, Unit.MONTHS, "ElWG § 28")

DEBIT_NOTICE = LegalPeriod(14, Unit.DAYS, "SEPA Core rulebook, unless the mandate agrees fewer")
DEBIT_REFUND = LegalPeriod(8, Unit.WEEKS, "SEPA Core rulebook")
UNAUTHORISED_DEBIT_REFUND = LegalPeriod(13, Unit.MONTHS, "SEPA Core rulebook")
UNUSED_MANDATE = LegalPeriod(36, Unit.MONTHS, "SEPA Core rulebook")

KEEP_METER_VALUES = LegalPeriod(3, Unit.YEARS, "ElWG § 44(3)")
KEEP_BOOKS = LegalPeriod(7, Unit.YEARS, "BAO § 132, from the end of the calendar year")


def delivered(sent: date, *, by_post: bool) -> date:
    """The day on which a letter or mail counts as having reached the customer."""
    return POST.after(sent) if by_post else sent
