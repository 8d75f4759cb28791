from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from billing.accounting import reports
from billing.accounting.models import Account
from billing.accounting.social_report import social_tariff
from billing.payments.access import sees_all
from common.framework.admin import MasterDataAdmin
from common.framework.admin_actions import Step
from common.framework.exports import FORMAT_CHOICES, Export
from common.framework.forms import DayField
from common.periods import DAY, month_start
from contracts.tariffs.models import Supplier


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
    permission = "accounting.view_account"
    button = _("Download")
    form_class: ClassVar[type[forms.BaseForm]] = PeriodForm

    def export(self, data: dict[str, Any]) -> Export:
        raise NotImplementedError

    def applies(self) -> bool:
        """The books hold every customer, so they are not for a sales partner's staff."""
        return sees_all(self.request)

    def form_options(self) -> dict[str, Any]:
        return {
            "initial": {"first_day": month_start(self.today, -1), "last_day": month_start(self.today) - DAY}
        }

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        return self.export(data).download(data["file_format"])


class Journal(Report):
    slug = "journal"
    title = _("Journal")
    intro = _("Every ledger entry of these days, split by account.")

    def export(self, data: dict[str, Any]) -> Export:
        return reports.journal(reports.days(data["first_day"], data["last_day"]), supplier=data["supplier"])


class VatSummary(Report):
    slug = "vat"
    title = _("VAT summary")
    intro = _("Net amounts and VAT by supplier and month. Instalments count when they are requested.")

    def export(self, data: dict[str, Any]) -> Export:
        return reports.vat_summary(
            reports.days(data["first_day"], data["last_day"]), supplier=data["supplier"]
        )


class OpenItems(Report):
    slug = "open-items"
    title = _("Open items by age")
    intro = _("What was open at the end of that day, whatever has been paid since.")
    form_class = DayForm

    def export(self, data: dict[str, Any]) -> Export:
        return reports.open_items(on=data["last_day"], supplier=data["supplier"])


class _SocialTariff(Report):
    slug = "social-tariff"
    title = _("Social tariff settlement")
    intro = _(
        "What the invoices of these days gave under the social tariff, by metering point and without names."
    )

    def export(self, data: dict[str, Any]) -> Export:
        return social_tariff(reports.days(data["first_day"], data["last_day"]), supplier=data["supplier"])


@admin.register(Account)
class AccountAdmin(MasterDataAdmin[Account]):
    list_display = ["number", "name", "purpose", "supplier"]
    list_select_related = ["supplier"]
    search_fields = ["number", "name"]
    list_steps = [Journal, VatSummary, OpenItems, _SocialTariff]

    def get_readonly_fields(self, request: HttpRequest, obj: Account | None = None) -> list[str]:
        return ["purpose", "supplier"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Account | None = None) -> bool:
        """Each purpose keeps its general account."""
        return (obj is None or obj.supplier_id is not None) and super().has_delete_permission(request, obj)
