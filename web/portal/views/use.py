from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.exports import Export
from common.messages import RefusedError, message
from common.money import total
from common.periods import DAY, Period, years_after
from contracts.document_store.charts import Series, bar_chart, line_chart
from engine.usage import Usage
from web.portal import downloads, forms, readings, use
from web.portal.templatetags.portal import register_unit
from web.portal.views.base import ContractChange, ContractPage, Data, Review

CHART_SIZES = {"narrow": {"width": 300, "height": 220}, "wide": {"width": 760, "height": 250}}


class UsePage(ContractPage):
    """A chart and a table of one `period`, in parts."""

    template = "web/portal/use.html"
    title = pgettext_lazy("portal", "Use")
    for_producers = {"title": _("Feed-in")}
    tab = "use"
    places = 0
    period: Period

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        first = self.contract.start
        self.reach = Period.inclusive(first, max(first, min(self.today, self.contract.period.last)))
        if "year" not in arguments:
            self.period = self.around(min(use.latest_day(self.contract) or self.reach.last, self.reach.last))
            return
        try:
            self.period = self.around(
                date(arguments["year"], arguments.get("month", 1), arguments.get("day", 1))
            )
        except (ValueError, OverflowError) as error:
            raise Http404 from error
        if not self.period & self.reach:
            raise Http404

    def around(self, day: date) -> Period:
        raise NotImplementedError

    def address(self, day: date) -> str:
        raise NotImplementedError

    def name(self, day: date) -> str:
        raise NotImplementedError

    def chart(self, now: Series, before: Series, /, **options: Any) -> str:
        return bar_chart(bars=now, before=before, **options)

    def shown(self, rows: Sequence[use.Row], label: Callable[[Any], str], *, before: str) -> Data:
        heading, known = self.name(self.period.start), [row.now for row in rows if row.now]
        values = [value for row in rows for value in (row.now, row.before) if value]
        series = (
            Series(heading, [row.now.kwh if row.now else None for row in rows]),
            Series(before, [row.before.kwh if row.before else None for row in rows]),
        )
        common = {
            "title": f"{self.title}, {heading}",
            "labels": [label(row.start) for row in rows],
            "unit": "kWh",
        }
        charts = {name: self.chart(*series, **common, **size) for name, size in CHART_SIZES.items() if values}
        neighbours = {"earlier": self.period.start - DAY, "later": self.period.stop}
        return {
            **{
                key: (self.address(day), self.name(day))
                for key, day in neighbours.items()
                if day in self.reach
            },
            "heading": heading,
            "charts": charts,
            "sum": total(value.kwh for value in known) if known else None,
            "has_gaps": len(known) < len(rows) or not all(value.whole for value in known),
            "has_parts": not all(value.whole for value in values),
            "before": before if any(row.before for row in rows) else None,
        }

    def cells(self, row: use.Row) -> list[str]:
        """Formatted here, since a template takes several times as long for a day's quarter hours."""
        return [
            formats.number(value.kwh, self.places) + ("" if value.whole else "*") if value else "–"
            for value in (row.now, row.before)
        ]


class Year(UsePage):
    def around(self, day: date) -> Period:
        return Period(date(day.year, 1, 1), date(day.year + 1, 1, 1))

    def address(self, day: date) -> str:
        return self.url("use_year", day.year)

    def name(self, day: date) -> str:
        return str(day.year)

    @cached_property
    def unbilled(self) -> Usage | None:
        return self.outlook.measured if use.is_read_since_invoice(self.contract) else None

    def context(self) -> Data:
        contract, rows = self.contract, use.by_month(self.contract, self.period, self.unbilled)
        measured = set(use.own_days(contract, self.period & self.reach or self.reach).dates("day", "month"))

        def link(month: date) -> str:
            return self.url("use_month", month.year, month.month) if month in measured else ""

        return self.shown(
            rows, lambda day: formats.month_name(day)[:3], before=str(self.period.start.year - 1)
        ) | {
            "column": gettext("Month"),
            "rows": [(formats.month_name(row.start), link(row.start), *self.cells(row)) for row in rows],
            "is_year": True,
            "unbilled": self.unbilled and (self.unbilled.period, self.unbilled.kwh(self.unbilled.period)),
            "is_measured": bool(measured),
            "readings": list(use.own_readings(contract)[:12]),
            "reported": list(contract.reported_readings.all()),
        }


class Month(UsePage):
    places = 2

    def around(self, day: date) -> Period:
        return Period.month_of(day)

    def address(self, day: date) -> str:
        return self.url("use_month", day.year, day.month)

    def name(self, day: date) -> str:
        return formats.month(day)

    def context(self) -> Data:
        rows, first = use.by_day(self.contract, self.period), self.period.start

        def link(row: use.Row) -> str:
            day = row.start
            return self.url("use_day", day.year, day.month, day.day) if row.now and day in self.reach else ""

        return self.shown(rows, lambda day: str(day.day), before=formats.month(years_after(first, -1))) | {
            "column": gettext("Day"),
            "rows": [(formats.short_date(row.start), link(row), *self.cells(row)) for row in rows],
            "up": (self.url("use_year", first.year), str(first.year)),
            "is_measured": True,
        }


class Day(UsePage):
    places = 3

    def around(self, day: date) -> Period:
        return Period(day, day + DAY)

    def address(self, day: date) -> str:
        return self.url("use_day", day.year, day.month, day.day)

    def name(self, day: date) -> str:
        return formats.short_date(day)

    def chart(self, now: Series, before: Series, /, **options: Any) -> str:
        return line_chart(lines=[now, before] if before.known else [now], **options)

    def context(self) -> Data:
        day = self.period.start
        rows, before = (
            use.by_interval(self.contract, day),
            formats.short_date(day - use.SAME_WEEKDAY_LAST_YEAR),
        )
        return self.shown(rows, lambda start: f"{start:%H:%M}", before=before) | {
            "column": gettext("From"),
            "rows": [(f"{row.start:%H:%M}", "", *self.cells(row)) for row in rows],
            "up": (self.url("use_month", day.year, day.month), formats.month(day)),
            "is_day": True,
            "is_measured": True,
        }


class Download(Year):
    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        self.resolution = arguments["resolution"]

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return self.table().download("csv")

    def table(self) -> Export:
        name = downloads.file_name(self.contract, self.period.start.year, self.resolution)
        match self.resolution:
            case "months":
                return downloads.sums_table(name, use.by_month(self.contract, self.period, self.unbilled))
            case "days":
                return downloads.sums_table(name, use.by_day(self.contract, self.period))
            case "intervals":
                return downloads.intervals_table(name, self.contract, self.period)
        raise Http404


class EnterReading(ContractChange):
    template = "web/portal/reading.html"
    title = _("Enter a reading")
    matter = _("Your meter reading")
    button = _("Send the reading")
    tab = "use"
    form_class = forms.ReadingForm

    def check(self) -> None:
        if self.today < self.contract.start:
            raise RefusedError(message("Your contract begins on %(day)s.", day=self.contract.start))
        if self.contract.metering_point.is_smart_on(self.outlook.day):
            raise RefusedError(message("Your smart meter sends its values by itself."))
        if self.outlook.is_all_billed:
            raise RefusedError(message("This contract has ended and is billed in full."))

    def context(self) -> Data:
        return {"last": use.own_readings(self.contract).first()}

    def form_options(self) -> Data:
        return {"initial": {"day": self.outlook.day}, "unit": register_unit(self.contract.metering_point)}

    def _with_unit(self, value: Decimal) -> str:
        return f"{formats.number(value)}\N{NO-BREAK SPACE}{register_unit(self.contract.metering_point)}"

    def review(self, data: Data) -> Review | None:
        readings.check(self.contract, on=self.today, **data)
        if doubt := readings.doubt_about(self.contract, **data):
            return Review(
                gettext(
                    "Please look at the meter again. If the reading is right, send it and we will check it."
                ),
                [(formats.short_date(data["day"]), self._with_unit(data["value"]))],
                warning=formats.translated(doubt),
            )
        return None

    def perform(self, data: Data) -> str:
        values = {"value": self._with_unit(data["value"]), "day": formats.short_date(data["day"])}
        if readings.report(self.contract, on=self.today, **data):
            return gettext("We have saved your reading of %(value)s for %(day)s.") % values
        return (
            gettext("We have your reading of %(value)s for %(day)s. It counts once we have checked it.")
            % values
        )
