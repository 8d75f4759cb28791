from collections import defaultdict
from functools import partial
from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import interim
from billing.invoicing.comparing import change_to
from billing.invoicing.models import Invoice, Replacement
from billing.payments.invoice_states import states_of
from billing.payments.models import Way
from billing.payments.open_items import open_amounts
from common.framework.formats import long_date
from common.money import total
from contracts.document_store.store import document_response
from exchange.correspondence import billing_documents
from exchange.correspondence.invoice_pdf import summary
from exchange.correspondence.invoice_pdf.explanation import explain, shown_sign
from exchange.correspondence.invoice_pdf.settlement import Settlement
from web.portal import statement
from web.portal.downloads import invoice_table, ledger_table
from web.portal.reasons import reasons_for
from web.portal.views.base import ContractChange, ContractPage, Data

_LINES_ON_A_PAGE = 20


class Invoices(ContractPage):
    template = "web/portal/invoices.html"
    title = _("Invoices and letters")
    for_producers = {"title": _("Credit notes and letters")}
    tab = "invoices"

    def context(self) -> Data:
        invoices = list(self.contract.invoices.defer("snapshot").order_by("-pk"))
        states, successors = states_of(invoices, on=self.today), defaultdict(list)
        replacements = Replacement.objects.filter(old__contract=self.contract).order_by("new")
        for old, number in replacements.values_list("old", "new__number"):
            successors[old].append(number)
        letters = self.contract.documents.exclude(kind=billing_documents.INVOICE).defer("data")
        return {
            "invoices": [
                (i, summary.heading(i), i.gross * shown_sign(i), states[i.pk], successors[i.pk])
                for i in invoices
            ],
            "letters": letters.order_by("-date", "-pk"),
            "offers_interim": interim.is_offered(self.contract, on=self.today),
        }


class Ledger(ContractPage):
    template = "web/portal/ledger.html"
    title = _("Payments and charges")
    for_producers = {"title": _("Credits and payouts")}
    tab = "invoices"

    def context(self) -> Data:
        amounts, lines = open_amounts([self.contract.pk], on=self.today), statement.lines_of(self.contract)
        return {
            "open_amounts": amounts,
            "asks_for_transfer": any(amount.action == Way.TRANSFER for amount in amounts),
            "lines": Paginator(lines[::-1], _LINES_ON_A_PAGE).get_page(self.request.GET.get("page")),
            "balance": total(line.entry.amount for line in lines),
            **statement.claims_elsewhere(self.contract),
        }


class LedgerCsv(ContractPage):
    def get(self, request: HttpRequest) -> HttpResponseBase:
        return ledger_table(self.contract).download("csv")


class AskForInterim(ContractChange):
    template = "web/portal/interim.html"
    title = _("Ask for an interim invoice")
    matter = _("Your request for an interim invoice")
    button = _("Ask for the invoice")
    tab = "invoices"

    def check(self) -> None:
        self.days = interim.days_to_bill(self.contract, on=self.today)

    def context(self) -> Data:
        return {"offers_interim": interim.is_offered(self.contract, on=self.today)}

    def perform(self, data: Data) -> str:
        days = interim.request_interim(self.contract, on=self.today)
        values = {"first": long_date(days.start), "last": long_date(days.last)}
        return (
            gettext(
                "You get an interim invoice for %(first)s to %(last)s, as soon as all its prices are known."
            )
            % values
        )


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
            "correction": partial(summary.correction_in_figures, invoice),
            "lowers_a_credit": partial(summary.lowers_a_credit, invoice),
            "state": states_of([invoice], on=self.today)[invoice.pk],
            "replaces": Invoice.objects.filter(replaced_by__new=invoice).only("number"),
            "replaced_by": Invoice.objects.filter(replaces__old=invoice).only("number"),
            "explanation": explain(invoice),
            "reasons": reasons_for(change_to(invoice)),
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
