from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from billing.accounting.admin_actions import collection, month_end, reports
from billing.accounting.models import Account, Closing
from billing.invoicing.models import Handover
from billing.payments.admin.base import (
    BankAdmin,
    ContractRowsAdmin,
    condition_filter,
    day_column,
    entry_line,
    lines,
)
from common.framework import formats
from common.framework.admin import MasterDataAdmin, column, euro_column, login_column

_REPORTS: list[type[reports.Report]] = [
    reports.Journal,
    reports.VatSummary,
    reports.OpenItems,
    reports.AccrualReport,
    reports.AccrualPostings,
    reports.SocialTariff,
]


@admin.register(Account)
class AccountAdmin(MasterDataAdmin[Account]):
    list_display = ["number", "name", "purpose", "supplier"]
    list_select_related = ["supplier"]
    search_fields = ["number", "name"]
    list_steps = _REPORTS

    def get_readonly_fields(self, request: HttpRequest, obj: Account | None = None) -> list[str]:
        return ["purpose", "supplier"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Account | None = None) -> bool:
        """Each purpose keeps its general account."""
        return (obj is None or obj.supplier_id is not None) and super().has_delete_permission(request, obj)


@admin.register(Closing)
class _ClosingAdmin(BankAdmin[Closing]):
    list_display = fields = readonly_fields = ("last_day", "day", "by", "its_reports")
    list_select_related = ["closed_by"]
    list_steps = [month_end.CloseBooks, month_end.WorkOutAccrual]

    last_day = day_column("until", _("closed up to"))
    day = column("closed_at", _("closed on"), lambda moment: formats.short_date(timezone.localdate(moment)))
    by = login_column("closed_by", _("closed by"))

    @admin.display(description=_("reports of that month"))
    def its_reports(self, closing: Closing) -> str:
        query = f"first_day={closing.until.replace(day=1)}&last_day={closing.until}"
        links = ((reverse(f"admin:accounting_account_{r.slug}"), query, r.title) for r in _REPORTS)
        return format_html_join(" · ", '<a href="{}?{}">{}</a>', links)


@admin.register(Handover)
class _HandoverAdmin(ContractRowsAdmin[Handover]):
    list_display = ("since", "contract_link", "customer", "agency", "handed", "until")
    fields = readonly_fields = (*list_display, "its_items")
    search_fields = [*ContractRowsAdmin.search_fields, "agency"]
    list_filter = [
        condition_filter("state", _("state"), running=(_("with the agency"), Q(ended_on=None))),
        "agency",
    ]
    list_steps = [collection.AgencyFile]

    since = day_column("handed_on", _("handed over on"))
    until = day_column("ended_on", _("ended on"))
    handed = euro_column("amount", _("amount handed over"))

    @admin.display(description=_("open items"))
    def its_items(self, handover: Handover) -> str:
        return lines(map(entry_line, handover.items.order_by("due_on", "pk")))


# Released names
ReportForm, PeriodForm, DayForm = reports.ReportForm, reports.PeriodForm, reports.DayForm
Report, Journal, VatSummary, OpenItems = (
    reports.Report,
    reports.Journal,
    reports.VatSummary,
    reports.OpenItems,
)
