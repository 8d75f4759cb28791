"""An invoice's page: whose it is, where it stands today, and how it came about."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from billing.invoicing.comparing import change_to, plan_behind, priced
from billing.invoicing.models import Invoice
from billing.payments.invoice_states import states_of
from billing.payments.open_items import open_amounts_of
from common.framework import formats
from common.money import gross_price
from engine.comparison import Cause
from exchange.correspondence.invoice_pdf import figures, summary
from exchange.correspondence.invoice_pdf.explanation import explain
from exchange.correspondence.invoice_pdf.history import History
from exchange.correspondence.invoice_pdf.metering import measured
from web.portal.reasons import reasons_for


def context(invoice: Invoice, *, on: date) -> dict[str, Any]:
    relatives = [
        (_("It replaces:"), Invoice.objects.filter(replaced_by__new=invoice)),
        (_("It cancels this invoice in full:"), Invoice.objects.filter(cancellation=invoice)),
        (_("It is cancelled by:"), Invoice.objects.filter(cancels=invoice)),
        (_("It is replaced by:"), Invoice.objects.filter(replaces__old=invoice)),
    ]
    shown = {
        "overview": "web/office/invoice.html",
        "explanation": explain(invoice),
        "flags": invoice.flags.filter(cleared_at=None),
        "relatives": [(label, found) for label, rows in relatives if (found := rows.only("number"))],
        "open_amounts": open_amounts_of(invoice, on=on),
        "state": states_of([invoice], on=on)[invoice.pk],
    }
    if invoice.cancels_id:
        return shown
    return shown | {
        "measured": measured(invoice),
        "use_verdict": History(invoice).verdict(),
        "instalment_runs": list(summary.instalment_runs(invoice)),
        "reasons": reasons_for(change_to(invoice)),
        "forecast": _against_the_forecast(invoice),
    }


def _against_the_forecast(invoice: Invoice) -> dict[str, Any] | None:
    """Rows of a name, what the instalment assumed for a year, and what was invoiced."""
    if not (plan := plan_behind(invoice)):
        return None
    rows = [(_("Use"), figures.kwh(plan.kwh, 0), figures.kwh(invoice.kwh, 0))]
    assumed, charged = plan.estimate.get("energy_price"), priced(invoice).cents_per_kwh(Cause.ENERGY)
    if assumed is not None and charged is not None:
        rows.append((_("Energy price"), _cents(gross_price(Decimal(assumed))), _cents(charged)))
    if (cost := plan.estimate.get("gross")) is not None:
        rows.append((_("Gross"), figures.euro(cost), figures.euro(invoice.gross)))
    rows.append((_("Instalments"), figures.euro(12 * plan.amount), figures.euro(invoice.instalments)))
    return {"plan": plan, "rows": rows}


def _cents(price: Decimal) -> str:
    return figures.with_unit(formats.number(price, 2), "ct/kWh")
