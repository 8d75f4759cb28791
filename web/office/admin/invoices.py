from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.models import CHANGE, LogEntry
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import corrections, flag_clearing, tasks
from billing.invoicing.models import Invoice, InvoiceFlag, OperatorInvoice, OperatorLine
from billing.payments.open_items import open_amounts_of
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    MasterDataAdmin,
    ReadOnly,
    admin_url,
    badge,
    column,
    euro_column,
    link_column,
    number_column,
)
from common.framework.admin_actions import Step
from common.messages import RefusedError
from contracts.agreements.models import Contract
from contracts.document_store.store import document_response
from exchange.correspondence.billing_documents import invoice_document
from exchange.correspondence.invoice_pdf.explanation import explain
from web.office.models import ContractToCorrect

MAY_CORRECT = "office.change_contracttocorrect"


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason, as the customer will see it"), max_length=300, required=False)


class Correct(Step[Invoice | ContractToCorrect]):
    """From an invoice on, or from a contract's first flagged one."""

    slug = "correct"
    title = _("Recalculate and correct")
    intro = _("Invoices that come out differently are cancelled and issued anew. Payments carry over.")
    permission = MAY_CORRECT
    form_class = ReasonForm

    def applies(self) -> bool:
        return not isinstance(self.target, Invoice) or self.target.status == Invoice.Status.ISSUED

    def details(self) -> str:
        contract, since = self._scope()
        correction = corrections.propose(contract, on=self.today, since=since)
        return render_to_string("web/office/correction_table.html", {"correction": correction})

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        contract, since = self._scope()
        issued = corrections.correct(contract, on=self.today, since=since, reason=data["reason"])
        if issued:
            messages.success(self.request, gettext("Issued: %s.") % ", ".join(i.number for i in issued))
        else:
            messages.success(self.request, gettext("No difference, so there is no new invoice."))
        return HttpResponseRedirect(admin_url(contract))

    def _scope(self) -> tuple[Contract, Any]:
        if isinstance(self.target, Invoice):
            return self.target.contract, self.target.first_day
        return Contract.objects.get(pk=self.target.pk), None


class LeaveAsIssued(Step[ContractToCorrect]):
    slug = "leave"
    title = _("Leave as issued")
    intro = _("For a change that is not meant for the past. The invoices stay, and their flags are cleared.")
    permission = MAY_CORRECT

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        flag_clearing.leave_as_issued(self.target.pk, now=timezone.now())
        messages.success(self.request, gettext("The invoices stay as they were issued."))
        return HttpResponseRedirect(reverse("admin:office_contracttocorrect_changelist"))


class ReviewFlags(Step[None]):
    slug = "review"
    title = _("Drop those without a difference")
    intro = _("Recalculates all flagged invoices and clears the flags of those that come out the same.")
    permission = MAY_CORRECT

    def perform(self, data: dict[str, Any]) -> str:
        tasks.review_flags.delay()
        return gettext("The review has been started.")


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
    steps = [Correct]

    contract_link = link_column("contract", _("contract"))
    customer = column("contract.customer.name", _("customer"), str)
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
        return invoices.defer("snapshot", "cancellation__snapshot").order_by("-pk")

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
        flags = target.flags.filter(cleared_at=None)
        relatives = [
            (gettext("It replaces:"), Invoice.objects.filter(replaced_by__new=target)),
            (gettext("It cancels this invoice in full:"), Invoice.objects.filter(cancellation=target)),
            (gettext("It is cancelled by:"), Invoice.objects.filter(cancels=target)),
            (gettext("It is replaced by:"), Invoice.objects.filter(replaces__old=target)),
        ]
        return {
            "overview": "web/office/invoice.html",
            "explanation": explain(target),
            "flags": flags,
            "relatives": [(label, found) for label, rows in relatives if (found := rows.only("number"))],
            "open_amounts": open_amounts_of(target, on=timezone.localdate()),
        }


@admin.register(ContractToCorrect)
class CorrectionAdmin(ReadOnly, BaseAdmin[ContractToCorrect]):
    list_display = ["number", "customer", "start", "end"]
    search_fields = ["=number", "customer__name"]
    fieldsets = [(None, {"fields": ["start", "end"]})]
    actions = ["correct_all"]
    steps = [Correct, LeaveAsIssued]
    list_steps = [ReviewFlags]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        flagged = corrections.open_flags().filter(invoice__contract=OuterRef("pk"))
        return (
            ContractToCorrect.including_void.filter(Exists(flagged)).select_related("customer").order_by("pk")
        )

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


class OperatorLineInline(admin.TabularInline[OperatorLine, OperatorInvoice]):
    model = OperatorLine
    formfield_overrides = BaseAdmin.formfield_overrides
    extra = 0


@admin.register(OperatorInvoice)
class OperatorInvoiceAdmin(MasterDataAdmin[OperatorInvoice]):
    list_display = ["number", "contract_link", "first_day", "last_day"]
    list_select_related = ["contract"]
    search_fields = ["=number", "=contract__number"]
    raw_id_fields = ["contract"]
    inlines = [OperatorLineInline]

    contract_link = link_column("contract", _("contract"))
