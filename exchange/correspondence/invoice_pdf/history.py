"""An invoice's use beside the year before and an average household's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice
from common.charts import PALE_TEAL, TEAL
from common.framework import formats
from common.money import round_half_up, total
from common.periods import DAY, Period, month_start, years_after
from contracts.document_store import charts
from exchange.correspondence.invoice_pdf import figures

CHART_MONTHS = 12
COMPARABLE_SHARE_OF_DAYS = Decimal("0.9")


class MonthUse(NamedTuple):
    period: Period
    kwh: Decimal
    price: Decimal | None


@dataclass(frozen=True)
class Comparison:
    name: str
    kwh: str
    bar: str


class History:
    def __init__(self, invoice: Invoice) -> None:
        self.invoice = invoice
        self.own = _months(invoice.snapshot["months"])
        self.earlier = [month for months in _earlier_months(invoice) for month in _months(months)]
        self.kwh_before, self.days_before = _within(self.earlier, _a_year_before(invoice.period))

    def comparisons(self) -> list[Comparison]:
        invoice = self.invoice
        rows = [(_("This period"), invoice.kwh, TEAL)]
        if self.days_before >= invoice.period.days - 1:  # a leap day aside
            rows.append((_("A year before"), self.kwh_before, PALE_TEAL))
        elif self.days_before:
            name = _("A year before (%(days)s days)") % {"days": self.days_before}
            rows.append((name, self.kwh_before, PALE_TEAL))
        if average := invoice.snapshot["average"]:
            rows.append((_("Average household"), Decimal(average["kwh"]), PALE_TEAL))
        most = max(kwh for _name, kwh, _colour in rows)
        return [
            Comparison(name, figures.kwh(kwh, 0), charts.meter(kwh, of=most, colour=colour))
            for name, kwh, colour in rows
        ]

    def verdict(self) -> str:
        """Compares by the day, and only where nearly all days of the year before are known."""
        days = self.invoice.period.days
        if not self.days_before:
            return _("We have no figures for the year before.")
        if self.days_before < days * COMPARABLE_SHARE_OF_DAYS or self.kwh_before <= 0:
            return ""
        before = (
            self.kwh_before if self.days_before >= days - 1 else self.kwh_before * days / self.days_before
        )
        change = round_half_up(self.invoice.kwh * 100 / before - 100, places=0)
        if not change:
            return _("About as much as a year before.")
        text = (
            _("%(percent)s more than a year before.")
            if change > 0
            else _("%(percent)s less than a year before.")
        )
        return text % {"percent": figures.percent(abs(change))}

    def chart(self) -> str:
        """A bill of a month or two is shown with the months before it, as far as they were billed."""
        since = month_start(self.invoice.last_day, 1 - CHART_MONTHS)
        known = [*self.earlier, *self.own]
        recent = [m for m in self.earlier if m.period.start >= since] if len(self.own) <= 2 else []
        shown = [*recent, *self.own]
        if len(shown) == 1:
            return ""
        use = _("Feed-in") if self.invoice.is_credit_note else _("Use")
        return charts.bar_chart(
            title=_("%(use)s by month") % {"use": use},
            labels=[f"{formats.month_name(m.period.start)[:3]} {m.period.start:%y}" for m in shown],
            bars=charts.Series(use, [month.kwh for month in shown]),
            before=charts.Series(
                _("A year before"), [_known(known, _a_year_before(m.period)) for m in shown]
            ),
            line=charts.Series(_("Energy price, net, before discounts"), [month.price for month in shown]),
            unit="kWh",
            line_unit="ct/kWh",
            width=624,
            height=190,
        )


def _earlier_months(invoice: Invoice) -> Iterable[Sequence[Mapping[str, Any]]]:
    """Of the invoices that stood when this one was issued, so that it always reads the same."""
    earlier = Invoice.objects.filter(
        contract=invoice.contract_id,
        cancels=None,
        last_day__lt=invoice.first_day,
        last_day__gte=month_start(invoice.first_day, -2 * CHART_MONTHS),
    )
    if invoice.pk:
        earlier = earlier.filter(Q(cancellation=None) | Q(cancellation__gt=invoice.pk), pk__lt=invoice.pk)
    else:
        earlier = earlier.filter(cancellation=None)
    return earlier.order_by("first_day").values_list("snapshot__months", flat=True)


def _months(stored: Iterable[Mapping[str, Any]]) -> list[MonthUse]:
    return [
        MonthUse(
            figures.stored_period(month["from"], month["to"]),
            Decimal(month["kwh"]),
            None if month["price"] is None else Decimal(month["price"]),
        )
        for month in stored
    ]


def _a_year_before(period: Period) -> Period:
    stop = years_after(period.stop, -1)
    return Period(min(years_after(period.start, -1), stop - DAY), stop)


def _within(months: Sequence[MonthUse], period: Period) -> tuple[Decimal, int]:
    """The kWh in `period`, and on how many of its days they are known."""
    parts = [(month, part.days) for month in months if (part := month.period & period)]
    return total(month.kwh * days / month.period.days for month, days in parts), sum(
        days for _m, days in parts
    )


def _known(months: Sequence[MonthUse], period: Period) -> Decimal | None:
    kwh, days = _within(months, period)
    return round_half_up(kwh, places=3) if days == period.days else None
