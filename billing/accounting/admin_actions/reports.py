"""The reports' pages: sums and rows on screen, and the same as a file."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar

from django import forms
from django.core.paginator import Page, Paginator
from django.db.models import Count, F, Sum
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.template.response import TemplateResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting import accrual_reports, downloads, reports
from billing.accounting.admin_actions.tables import sum_of, table
from billing.accounting.bookkeeping_files import PROGRAMS
from billing.accounting.models import Accrual
from billing.accounting.postings import booked_entries
from billing.invoicing.closed_days import closed_until
from billing.payments.access import sees_all
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.exports import FORMAT_CHOICES, Cell, Export
from common.framework.forms import DayField
from common.framework.ways_back import CHANGES_NOTHING
from common.messages import RefusedError
from common.money import round_cents, round_kwh
from common.periods import DAY, Period, month_start
from contracts.tariffs.models import Supplier

_PER_PAGE = 50


class ReportForm(forms.Form):
    supplier = forms.ModelChoiceField(
        Supplier.objects.all(), label=_("Supplier"), required=False, empty_label=_("All suppliers")
    )
    file_format = forms.ChoiceField(label=_("File format"), choices=FORMAT_CHOICES)


class PeriodForm(ReportForm):
    first_day = DayField(label=_("First day"))
    last_day = DayField(label=_("Last day"))
    field_order = ["first_day", "last_day"]


class DayForm(ReportForm):
    last_day = DayField(label=_("As of"))
    field_order = ["last_day"]


class Report(Step[None]):
    """Its slug names it in `downloads.REPORTS`. With a `file_format`, the answer is the file."""

    permission = "accounting.view_account"
    button = _("Download")
    way_back = CHANGES_NOTHING
    form_class: ClassVar[type[forms.BaseForm]] = PeriodForm
    page: Page[int] | None = None

    def applies(self) -> bool:
        """The books hold every customer, so they are not for a sales partner's staff."""
        return sees_all(self.request)

    def form_options(self) -> dict[str, Any]:
        return {
            "initial": {"first_day": month_start(self.today, -1), "last_day": month_start(self.today) - DAY}
        }

    def tables(self, period: Period, supplier: Supplier | None) -> list[str]:
        raise NotImplementedError

    def window(self, count: int) -> slice:
        """Of the page that is asked for, among so many rows."""
        self.page = Paginator(range(count), _PER_PAGE).get_page(self.request.GET.get("page"))
        return slice((self.page.number - 1) * _PER_PAGE, self.page.number * _PER_PAGE)

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        return downloads.report_file(
            self.slug, _period(data), data["supplier"], data["file_format"]
        ).download()

    def respond(self, *, back: str, context: dict[str, Any]) -> HttpResponseBase:
        asked = self.request.POST or self.request.GET
        form = self.form_class({**self.form_options()["initial"], **asked.dict()}, label_suffix="")
        programs = list(PROGRAMS.items()) if self.slug in downloads.POSTINGS else []
        form.fields["file_format"] = forms.ChoiceField(choices=[*FORMAT_CHOICES, *programs], required=False)
        shown: dict[str, Any] = {"formats": [*FORMAT_CHOICES, *programs], "has_programs": bool(programs)}
        try:
            if form.is_valid():
                if form.cleaned_data["file_format"]:
                    return self.perform(form.cleaned_data)
                period, closed = _period(form.cleaned_data), closed_until()
                shown["tables"] = self.tables(period, form.cleaned_data["supplier"])
                shown |= {"closed_until": closed, "is_closed": closed and period.last <= closed}
        except RefusedError as refusal:
            form.add_error(None, formats.translated(refusal.reason))
        page = {"step": self, "form": form, "title": self.title, "page": self.page, **shown}
        return TemplateResponse(self.request, "billing/accounting/report.html", context | page)

    # Released names
    def export(self, data: dict[str, Any]) -> Export:
        return downloads.REPORTS[self.slug](_period(data), data["supplier"])


def _period(data: dict[str, Any]) -> Period:
    return reports.days(data.get("first_day", data["last_day"]), data["last_day"])


def _columns(export: Export, places: Sequence[int], **options: Any) -> str:
    rows = ([row[place] for place in places] for row in export.rows)
    return table([export.headings[place] for place in places], rows, **options)


class Journal(Report):
    slug = "journal"
    title = _("Journal")
    intro = _("Every ledger entry of these days, split by account.")

    def tables(self, period: Period, supplier: Supplier | None) -> list[str]:
        sums = reports.account_sums(period, supplier=supplier)
        window = self.window(booked_entries(period, supplier).count())
        rows = reports.journal(period, supplier=supplier, window=window)
        return [
            table(sums.headings, sums.rows, title=gettext("Balance of each account"), summed=(2, 3)),
            _columns(rows, (0, 3, 4, 5, 6, 7, 8, 9, 12), title=gettext("Postings")),
        ]


class VatSummary(Report):
    slug = "vat"
    title = _("VAT summary")
    intro = _("Net amounts and VAT by supplier and month. Instalments count when they are requested.")

    def tables(self, period: Period, supplier: Supplier | None) -> list[str]:
        """One for each supplier, since each makes its own return."""
        summary, by_supplier = reports.vat_summary(period, supplier=supplier), defaultdict(list)
        for name, *row in summary.rows:
            by_supplier[str(name)].append(row)
        return [
            table(summary.headings[1:], rows, title=name, summed=(3, 4, 5))
            for name, rows in (by_supplier or {"": []}).items()
        ]


class OpenItems(Report):
    slug = "open-items"
    title = _("Open items by age")
    intro = _("What was open at the end of that day, whatever has been paid since.")
    form_class = DayForm

    def tables(self, period: Period, supplier: Supplier | None) -> list[str]:
        export = reports.open_items(on=period.last, supplier=supplier)
        rows, headings, by_supplier = list(export.rows), export.headings, defaultdict(list)
        for row in rows:
            by_supplier[row[0]].append(row[7:])
        sums = [[name, *map(sum_of, zip(*its, strict=True))] for name, its in by_supplier.items()]
        return [
            table(
                [headings[0], *headings[7:]], sums, title=gettext("Sums"), summed=range(1, len(headings) - 6)
            ),
            table(headings[1:8], (row[1:8] for row in rows[self.window(len(rows))]), title=gettext("Items")),
        ]


class SocialTariff(Report):
    slug = "social-tariff"
    title = _("Social tariff settlement")
    intro = _(
        "What the invoices of these days gave under the social tariff, by metering point and without names."
    )

    def tables(self, period: Period, supplier: Supplier | None) -> list[str]:
        export = downloads.REPORTS[self.slug](period, supplier)
        rows, headings = list(export.rows), export.headings
        sums = [[sum_of(row[place] for row in rows) for place in range(9, len(headings))]] if rows else []
        return [
            table(headings[9:], sums, title=gettext("Sums")),
            table(headings[1:], (row[1:] for row in rows[self.window(len(rows))]), title=gettext("Items")),
        ]


class AccrualReport(Report):
    slug = "accrual"
    title = _("Accrual by contract")
    intro = _("What was supplied up to that day and not billed by then: as measured, and else as estimated.")
    form_class = DayForm

    def form_options(self) -> dict[str, Any]:
        latest = Accrual.objects.exclude(finished_at=None).order_by("finished_at").last()
        return {"initial": {"last_day": latest.day}} if latest else super().form_options()

    def tables(self, period: Period, supplier: Supplier | None) -> list[str]:
        if not (accrual := Accrual.objects.filter(day=period.last).exclude(finished_at=None).first()):
            return [table([], [], notes=[_why_there_is_none(period)])]
        return [_accrued(accrual, supplier), self.rows(accrual, supplier)]

    def rows(self, accrual: Accrual, supplier: Supplier | None) -> str:
        window = self.window(accrual_reports.lines_of(accrual, supplier).count())
        export = accrual_reports.by_contract(accrual, supplier=supplier, window=window)
        return _columns(export, range(1, len(export.headings)), title=gettext("Contracts"))


class AccrualPostings(AccrualReport):
    slug = "accrual-postings"
    title = _("Accrual postings")
    intro = _("The accrual by account, and its reversal on the next day. Neither is part of the journal.")

    def rows(self, accrual: Accrual, supplier: Supplier | None) -> str:
        export = accrual_reports.accrual_journal(accrual, supplier=supplier)
        return table(export.headings, export.rows, title=gettext("Postings"))


def _why_there_is_none(period: Period) -> str:
    if Accrual.objects.filter(day=period.last).exists():
        return gettext("It is being worked out. If that has stopped, “Work out the accrual” goes on with it.")
    return gettext("There is no accrual for that day. Closing the books or “Work out the accrual” makes one.")


def _accrued(accrual: Accrual, supplier: Supplier | None) -> str:
    lines = accrual_reports.lines_of(accrual, supplier)
    sums = lines.exclude(net=None).aggregate(
        count=Count("pk"),
        all_kwh=Sum("kwh", default=0),
        measured=Sum("measured_kwh", default=0),
        supplied=Sum("net", default=0),
        requested=Sum("instalments", default=0),
        left=Sum(F("net") - F("instalments"), default=0),
    )
    row: list[Cell] = [sums["count"], round_kwh(sums["all_kwh"]), round_kwh(sums["measured"])]
    row += [round_cents(sums[name]) for name in ("supplied", "requested", "left")]
    headings = [gettext("Contracts"), *accrual_reports.by_contract(accrual).headings[4:9]]
    notes = []
    if missing := lines.filter(net=None).count():
        notes.append(
            gettext("Contracts that cannot be calculated, and are missing from these sums: %s") % missing
        )
    return table(headings, [row], title=gettext("Sums"), notes=notes)
