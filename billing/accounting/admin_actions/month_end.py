from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting import accruing, closing, tasks
from billing.accounting.admin_actions.tables import table
from billing.invoicing.closed_days import closed_until
from billing.payments.access import sees_all, staff_member
from common.framework.admin_actions import Step
from common.framework.formats import short_date, translated
from common.framework.forms import DayField
from common.framework.ways_back import Final
from common.messages import Message, RefusedError, message
from common.periods import DAY, month_start


class _DayForm(forms.Form):
    day = DayField(label=_("Last day"))


class _MonthEnd(Step[None]):
    form_class = _DayForm

    def applies(self) -> bool:
        return sees_all(self.request)

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": month_start(self.today) - DAY}}

    def past_day(self, data: dict[str, Any]) -> date:
        day: date = data["day"]
        if day >= self.today:
            raise RefusedError(message("That day is not over yet."))
        return day


class CloseBooks(_MonthEnd):
    slug = "close"
    title = button = _("Close the books")
    intro = _(
        "The reports of closed days never change again. Whatever is entered later is booked after them."
    )
    permission = "accounting.add_closing"
    has_preview = True
    way_back = Final(
        _("The reports may have been handed on. Mend a mistake as usual: it is booked on an open day.")
    )

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if ((day := self.past_day(data)) + DAY).day != 1:
            yield message("%(day)s is not the last day of a month.", day=day)

    def preview(self, data: dict[str, Any]) -> str:
        day = self.past_day(data)
        if (closed := closed_until()) and day <= closed:
            raise RefusedError(message("The books are closed up to %(day)s already.", day=closed))
        note = gettext(
            "None of this stands in the way: what comes of it is booked on %(next)s or later. "
            "The accrual as of %(day)s is worked out and kept."
        ) % {"next": short_date(day + DAY), "day": short_date(day)}
        rows = [(translated(what), count) for what, count in closing.still_open(day)]
        return table(
            ["", gettext("How many")], rows, title=gettext("Still open for these days"), notes=[note]
        )

    def perform(self, data: dict[str, Any]) -> str:
        closing.close_books(until=(day := self.past_day(data)), on=self.today, by=staff_member(self.request))
        tasks.start_accruing(day)
        return gettext("The books are closed up to %s.") % short_date(day)


class WorkOutAccrual(_MonthEnd):
    slug = "accrue"
    title = button = _("Work out the accrual")
    intro = _("For an open day, it replaces the one before. For a closed day, it is worked out only once.")
    permission = "accounting.add_accrual"
    way_back = Final(
        _("It posts nothing. Work it out again while the day is open."), is_worth_a_warning=False
    )

    def perform(self, data: dict[str, Any]) -> str:
        accrual = accruing.begin(self.past_day(data))
        tasks.start_accruing(accrual.day)
        return gettext("You will find the accrual as of %s under “Accrual by contract”.") % accrual
