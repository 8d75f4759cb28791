import json
from collections.abc import Sequence
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.template.loader import render_to_string
from django.utils import translation

from billing.invoicing.drafting import Draft
from billing.invoicing.models import Invoice, InvoiceLine
from common.framework.bulk import as_json
from common.framework.formats import in_language
from common.money import ZERO
from contracts.document_store.giro import payment_code
from contracts.document_store.pdf import html_to_pdf
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText
from exchange.correspondence.invoice_pdf import figures, metering, notes, summary
from exchange.correspondence.invoice_pdf.explanation import explain, shown_sign
from exchange.correspondence.invoice_pdf.history import History
from exchange.correspondence.invoice_pdf.settlement import Settlement

STYLESHEETS = ("correspondence/correspondence.css",)


def invoice_pdf(invoice: Invoice, lines: Sequence[InvoiceLine] | None = None) -> bytes:
    """Renders afresh and stores nothing. What the customer got is `billing_documents.invoice_document`."""
    return html_to_pdf(invoice_html(invoice, lines), stylesheets=STYLESHEETS)


def draft_pdf(draft: Draft) -> bytes:
    return invoice_pdf(*draft.as_if_stored())


def invoice_html(invoice: Invoice, lines: Sequence[InvoiceLine] | None = None) -> str:
    """In the customer's language. An invoice without a number is marked as a draft."""
    invoice = copy(invoice)
    invoice.snapshot = json.loads(as_json(invoice.snapshot))  # one that was just issued is not text yet
    language = invoice.snapshot["recipient"]["language"]
    lines = list(invoice.lines.all()) if lines is None else lines
    with translation.override(language):
        context = {**invoice.snapshot, "language": language, **_amounts(invoice, lines)}
        if invoice.cancels_id:
            return render_to_string("exchange/correspondence/cancellation.html", context)
        return render_to_string(
            "exchange/correspondence/invoice.html", context | _background(invoice, lines, context["due"])
        )


def _amounts(invoice: Invoice, lines: Sequence[InvoiceLine]) -> dict[str, Any]:
    due, sign = Settlement.of(invoice), shown_sign(invoice)
    return {
        "invoice": invoice,
        "draft": not invoice.number,
        "title": summary.title(invoice),
        "heading": summary.heading(invoice),
        "is_gas": invoice.snapshot["site"]["commodity"] == "gas",
        "explanation": explain(invoice, lines),
        "due": due,
        "totals": {
            "net": figures.euro(invoice.net * sign),
            "vat": figures.euro(invoice.vat * sign),
            "gross": figures.euro(invoice.gross * sign),
            "instalments": figures.euro(-invoice.instalments),
            "instalments_vat": figures.euro(abs(invoice.instalments_vat)),
            "vat_left": figures.euro(invoice.vat - invoice.instalments_vat),
            "payable": figures.euro(invoice.payable),
            "set_off": figures.euro(-due.set_off),
            "difference": figures.euro(abs(due.difference or ZERO)),
        },
    }


def _background(invoice: Invoice, lines: Sequence[InvoiceLine], due: Settlement) -> dict[str, Any]:
    snapshot, history = invoice.snapshot, History(invoice)
    contract, plan = snapshot["contract"], snapshot.get("next_instalment")
    package, is_correction = contract["package"], due.difference is not None
    to_transfer = due.to_transfer if invoice.number else ZERO
    after_notice = invoice.issued_on + timedelta(weeks=contract["notice_weeks"])
    return {
        "payment_code": payment_code(snapshot["issuer"], to_transfer, invoice.number),
        "correction_in_figures": is_correction and summary.correction_in_figures(invoice),
        "lowers_a_credit": is_correction and summary.lowers_a_credit(invoice),
        "billed_by_operator": list(notes.billed_by_operator(invoice)),
        "charges_renewables_levies": notes.charges_renewables_levies(invoice, lines),
        "enclosure": _enclosure(invoice),
        "comparisons": history.comparisons(),
        "verdict": history.verdict(),
        "chart": history.chart(),
        "measured": metering.measured(invoice),
        "metering_notes": list(metering.metering_notes(invoice)),
        "instalment_runs": list(summary.instalment_runs(invoice)),
        "instalment_rises": plan
        and Decimal(plan["amount"]) > Decimal(plan["previous_amount"] or plan["amount"]),
        "changes": list(summary.foreseen_changes(invoice)),
        "package": package and in_language(package["name"], package["name_en"]),
        "last_price": _last_price(invoice),
        "earliest_end": max(after_notice, date.fromisoformat(contract["bound_until"] or contract["start"])),
    }


def _last_price(invoice: Invoice) -> dict[str, Any] | None:
    """The current one. After the contract's end, and in older snapshots, that of the period's last day."""
    if current := invoice.snapshot.get("current_price"):
        day, value = date.fromisoformat(current["day"]), current["value"]
    else:
        day, value = invoice.last_day, invoice.snapshot["energy_price"]
    if value is None:
        return None
    is_current = day == invoice.issued_on
    return {
        "day": day,
        "is_current": is_current,
        "is_awaited": bool(current) and not is_current,
    } | summary.net_and_gross(value)


def _enclosure(invoice: Invoice) -> dict[str, str] | None:
    sheet = invoice.snapshot.get("information_sheet")
    if not (sheet and sheet["enclosed"]):
        return None
    text = LegalText.objects.get(pk=sheet["enclosed"])
    return {"title": text.title, "version": text.version, "html": as_html(text.wording)}
