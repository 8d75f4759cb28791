"""What a dry run would issue or hold, contract by contract."""

from collections.abc import Sequence

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.urls import URLPattern
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import operations
from billing.invoicing.models import DryRunResult
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    admin_url,
    euro_column,
    link_column,
    number_column,
)
from contracts.document_store.store import pdf_response
from contracts.tariffs.naming import load_names
from exchange.correspondence.invoice_pdf.pdf import draft_pdf


@admin.register(DryRunResult)
class DryRunResultAdmin(ReadOnly, BaseAdmin[DryRunResult]):
    list_display = [
        "contract_link",
        "first_day",
        "last_day",
        "energy",
        "of_forecast",
        "amount",
        "reason",
        "outcome",
    ]
    list_display_links = None
    list_select_related = ["contract"]
    list_filter = ["reason"]
    search_fields = ["=contract__number"]
    exclude = ["detail"]

    contract_link = link_column("contract", _("contract"))
    energy = number_column("kwh", _("energy, kWh"), 0)
    amount = euro_column("payable", _("to pay"))

    @admin.display(description="")
    def outcome(self, result: DryRunResult) -> str:
        draft = format_html('<a href="{}">{}</a>', self.url("draft", result.pk), _("Draft PDF"))
        return str(result) if result.reason else draft

    def prepare_rows(self, rows: Sequence[DryRunResult]) -> None:
        load_names()

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}  # reached from its run, not from the menu

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<str:object_id>/draft/", self.draft_view, "draft"), *super().get_urls()]

    def draft_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        result = self.visible_object(request, object_id)
        for draft in operations.preview([result.contract_id], on=result.run.day).drafts:
            if draft.invoice.first_day == result.first_day:
                return pdf_response(draft_pdf(draft), f"{result.contract.number}-{result.first_day}.pdf")
        messages.warning(request, gettext("This period has been billed or held since the dry run."))
        return HttpResponseRedirect(admin_url(result.contract))
