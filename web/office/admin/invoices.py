from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.models import CHANGE, LogEntry
from django.db.models import (
    Case,
    Count,
    Exists,
    Max,
    Min,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
    TextField,
    When,
)
from django.db.models.fields.json import KT
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.urls import URLPattern
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import corrections, flag_clearing, tasks
from billing.invoicing.models import Invoice, InvoiceFlag, OperatorInvoice, OperatorLine
from billing.invoicing.models.invoices import component_name
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    admin_url,
    badge,
    column,
    euro_column,
    link_column,
    number_column,
)
from common.messages import RefusedError
from contracts.document_store.store import document_response
from contracts.tariffs.models import Rate
from exchange.correspondence.billing_documents import invoice_document
from web.office import invoice_page
from web.office.admin.locking import LockingAdmin
from web.office.admin_actions import bill_undoing, correcting, reissuing
from web.office.admin_actions.correcting import MAY_CORRECT
from web.office.models import ContractToCorrect

_OTHER = "other"


@admin.register(Invoice)
class InvoiceAdmin(ReadOnly, BaseAdmin[Invoice]):
    list_display = [
        "number",
        "contract_link",
        "customer",
        "issued_on",
        "days",
        "energy",
        "amount",
        "state",
        "pdf",
    ]
    list_filter = ["issued_on", "occasion", "is_credit_note", "supplier"]
    search_fields = ["=number", "=contract__number", "contract__customer__name"]
    fields = [
        "pdf",
        "state",
        "contract",
        "supplier",
        "issued_on",
        "due_on",
        "net_amount",
        "vat_amount",
        "deducted",
        "run",
    ]
    steps = [correcting.Correct, *reissuing.INVOICE_STEPS, correcting.MarkChecked, correcting.FlagAgain]

    class Media:
        css = {"all": ["office/contract.css"]}

    contract_link = link_column("contract", _("contract"))
    customer = column("recipient", _("customer"), str, sortable=False)
    energy = number_column("kwh", _("energy, kWh"), 0)
    amount = euro_column("gross", _("gross"))
    net_amount = euro_column("net", _("net"))
    vat_amount = euro_column("vat", _("VAT"))
    deducted = euro_column("instalments", _("instalments deducted"))

    @admin.display(description=_("period"), ordering="first_day")
    def days(self, invoice: Invoice) -> str:
        return format_html(
            '<span class="nowrap">{} – {}</span>',
            *map(formats.short_date, (invoice.first_day, invoice.last_day)),
        )

    @admin.display(description=_("status"))
    def state(self, invoice: Invoice) -> str:
        return badge(invoice.status.label, "good" if invoice.status == Invoice.Status.ISSUED else "neutral")

    @admin.display(description="PDF")
    def pdf(self, invoice: Invoice) -> str:
        return format_html('<a href="{}">PDF</a>', self.url("pdf", invoice.pk))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        invoices = Invoice.objects.select_related("contract__customer", "cancellation")
        # The name that it was issued to, for as long as that may be shown.
        recipient = Case(
            When(contract__customer__anonymised_on=None, then=KT("snapshot__recipient__name")),
            default="contract__customer__name",
            output_field=TextField(),
        )
        return (
            invoices.annotate(recipient=recipient).defer("snapshot", "cancellation__snapshot").order_by("-pk")
        )

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<str:object_id>/pdf/", self.pdf_view, "pdf"), *super().get_urls()]

    def pdf_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        invoice = self.visible_object(request, object_id)
        try:
            return document_response(invoice_document(invoice))
        except RefusedError as refusal:
            messages.error(request, formats.translated(refusal.reason))
            return HttpResponseRedirect(admin_url(invoice))

    def step_links(self, request: HttpRequest, target: Invoice | None) -> list[dict[str, Any]]:
        opening = [{"title": gettext("Open the PDF"), "url": self.url("pdf", target.pk)}] if target else []
        return [*opening, *super().step_links(request, target)]

    def page_context(self, request: HttpRequest, target: Invoice) -> dict[str, Any]:
        return invoice_page.context(target, on=timezone.localdate())


@admin.register(ContractToCorrect)
class CorrectionAdmin(ReadOnly, BaseAdmin[ContractToCorrect]):
    list_display = ["number", "customer", "flagged", "first_day", "last_day", "amount"]
    search_fields = ["=number", "customer__name"]
    fieldsets = [(None, {"fields": ["first_day", "last_day", "amount"]})]
    actions = ["correct_all"]
    steps = [correcting.Correct, correcting.LeaveAsIssued]
    list_steps = [correcting.ReviewFlags]

    flagged = number_column("flagged_count", _("invoices"), 0, summed=True)
    first_day = column("flagged_from", _("first day"), formats.short_date)
    last_day = column("flagged_to", _("last day"), formats.short_date)
    amount = euro_column("flagged_gross", _("gross, as issued"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        flags = corrections.open_flags()
        invoices = Invoice.objects.filter(
            Exists(flags.filter(invoice=OuterRef("pk"))), contract=OuterRef("pk")
        )
        figures = {
            "flagged_count": Count("pk"),
            "flagged_from": Min("first_day"),
            "flagged_to": Max("last_day"),
            "flagged_gross": Sum("gross"),
        }
        contracts = ContractToCorrect.including_void.filter(pk__in=flags.values("invoice__contract"))
        for name, figure in figures.items():
            of_each = invoices.values("contract").annotate(figure=figure).values("figure")
            contracts = contracts.annotate(**{name: Subquery(of_each)})
        return contracts.select_related("customer").order_by("pk")

    def page_context(self, request: HttpRequest, target: ContractToCorrect) -> dict[str, Any]:
        flags = corrections.open_flags().filter(invoice__contract=target.pk)
        return {
            "overview": "web/office/correction.html",
            "causes": sorted({str(flag) for flag in flags}),
            "correction": corrections.propose(target, on=timezone.localdate()),
        }

    def has_correct_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MAY_CORRECT)

    @admin.action(description=_("Correct the selected contracts' invoices"), permissions=["correct"])
    def correct_all(self, request: HttpRequest, contracts: QuerySet[ContractToCorrect]) -> None:
        tasks.start_correcting(contracts.values_list("pk", flat=True), on=timezone.localdate())
        messages.success(
            request, gettext("Correcting has begun. What cannot be corrected stays on this list.")
        )


@admin.register(InvoiceFlag)
class FlagAdmin(ReadOnly, BaseAdmin[InvoiceFlag]):
    list_display = ["__str__", "invoice_link", "kind", "raised_at", "cleared_at"]
    list_select_related = ["invoice"]
    list_filter = ["kind", ("cleared_at", admin.EmptyFieldListFilter)]
    fields = ["invoice", "kind", "raised_at", "cleared_at"]
    actions = ["clear"]

    invoice_link = link_column("invoice", _("invoice"))

    def has_clear_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MAY_CORRECT)

    @admin.action(description=_("Mark as checked"), permissions=["clear"])
    def clear(self, request: HttpRequest, flags: QuerySet[InvoiceFlag]) -> None:
        LogEntry.objects.log_actions(cast(int, request.user.pk), flags, CHANGE, gettext("Mark as checked"))
        flag_clearing.mark_checked(flags, now=timezone.now())


class _OperatorLineForm(forms.ModelForm[OperatorLine]):
    """The components are the rate table's, and the word that an import has kept from the operator."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices: dict[str, Any] = {"": "–", **dict(Rate.Component.choices), _OTHER: gettext("Other charge")}
        choices.setdefault(self.instance.component, self.instance.component)
        if "component" in self.fields:
            self.fields["component"].widget = forms.Select(choices=list(choices.items()))

    def clean(self) -> dict[str, Any] | None:
        if self.cleaned_data.get("component") == _OTHER and not self.cleaned_data.get("label"):
            self.add_error("label", gettext("Say what the charge is for. The invoice shows this name."))
        return super().clean()


class OperatorLineInline(admin.TabularInline[OperatorLine, OperatorInvoice]):
    model = OperatorLine
    form = _OperatorLineForm
    formfield_overrides = BaseAdmin.formfield_overrides
    extra = 0
    min_num = 1  # an invoice without lines would never count

    component_in_words = column("component", _("component"), component_name, sortable=False)

    def get_readonly_fields(self, request: HttpRequest, obj: OperatorInvoice | None = None) -> Any:
        return [] if self.has_change_permission(request, obj) else ["component_in_words"]

    def get_exclude(self, request: HttpRequest, obj: OperatorInvoice | None = None) -> Any:
        return None if self.has_change_permission(request, obj) else ["component"]

    def get_formset(self, request: HttpRequest, obj: OperatorInvoice | None = None, **kwargs: Any) -> Any:
        return super().get_formset(request, obj, validate_min=True, **kwargs)


@admin.register(OperatorInvoice)
class OperatorInvoiceAdmin(LockingAdmin[OperatorInvoice]):
    list_display = ["number", "contract_link", "first_day", "last_day"]
    list_select_related = ["contract"]
    search_fields = ["=number", "=contract__number"]
    raw_id_fields = ["contract"]
    inlines = [OperatorLineInline]

    contract_link = link_column("contract", _("contract"))

    def contracts_of(self, row: OperatorInvoice) -> Q:
        return Q(pk=row.contract_id)


# Released names
ReasonForm, Correct = bill_undoing.ReasonForm, correcting.Correct
LeaveAsIssued, ReviewFlags = correcting.LeaveAsIssued, correcting.ReviewFlags
