from typing import Any

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from billing.invoicing import ledger
from billing.invoicing.models import Invoice
from billing.payments.models import Way
from billing.payments.open_items import open_amounts, open_amounts_of
from contracts.document_store.store import document_response
from exchange.correspondence import billing_documents
from exchange.correspondence.invoice_pdf import summary
from exchange.correspondence.invoice_pdf.explanation import explain, shown_sign
from exchange.correspondence.invoice_pdf.settlement import Settlement
from web.portal.downloads import invoice_table
from web.portal.views.base import ContractPage, Data


class Invoices(ContractPage):
    template = "web/portal/invoices.html"
    title = _("Invoices and letters")
    tab = "invoices"

    def context(self) -> Data:
        invoices = self.contract.invoices.select_related("cancellation").defer(
            "snapshot", "cancellation__snapshot"
        )
        letters = self.contract.documents.exclude(kind=billing_documents.INVOICE).defer("data")
        return {
            "invoices": [(i, summary.heading(i), i.gross * shown_sign(i)) for i in invoices.order_by("-pk")],
            "letters": letters.order_by("-date", "-pk"),
        }


class Ledger(ContractPage):
    template = "web/portal/ledger.html"
    title = _("Payments and charges")
    tab = "invoices"

    def context(self) -> Data:
        amounts = open_amounts([self.contract.pk], on=self.today)
        return {
            "open_amounts": amounts,
            "asks_for_transfer": any(amount.action == Way.TRANSFER for amount in amounts),
            "entries": self.contract.entries.order_by("-day", "-pk"),
            "balance": ledger.balance(self.contract),
        }


class InvoicePage(ContractPage):
    template = "web/portal/invoice.html"
    tab = "invoices"

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        invoices = self.contract.invoices.select_related("cancellation", "cancels")
        self.invoice = get_object_or_404(invoices, pk=arguments["invoice"])

    def context(self) -> Data:
        invoice, sign = self.invoice, shown_sign(self.invoice)
        return {
            "invoice": invoice,
            "title": summary.title(invoice),
            "heading": summary.heading(invoice),
            "due": Settlement.of(invoice),
            "open_amounts": open_amounts_of(invoice, on=self.today),
            "replaces": Invoice.objects.filter(replaced_by__new=invoice).only("number"),
            "replaced_by": Invoice.objects.filter(replaces__old=invoice).only("number"),
            "explanation": explain(invoice),
            "deducted": -invoice.instalments,
            "totals": {name: getattr(invoice, name) * sign for name in ("net", "vat", "gross")},
            "instalment_runs": list(summary.instalment_runs(invoice)) if invoice.instalments > 0 else [],
        }


class InvoicePdf(InvoicePage):
    def get(self, request: HttpRequest) -> HttpResponseBase:
        return document_response(billing_documents.invoice_document(self.invoice))


class InvoiceCsv(InvoicePage):
    def get(self, request: HttpRequest) -> HttpResponseBase:
        return invoice_table(self.invoice).download("csv")


class LetterPdf(ContractPage):
    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        self.document = get_object_or_404(self.contract.documents, pk=arguments["document"])

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return document_response(self.document)
