"""What an invoice says about its lines as a whole."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice, InvoiceLine
from engine.lines import Kind
from exchange.correspondence.invoice_pdf import figures


def notes(invoice: Invoice, lines: Sequence[InvoiceLine]) -> Iterator[str]:
    snapshot = invoice.snapshot
    rules = {span.get("rule") for line in lines for span in line.working.get("prices", ())}
    if "index_mean" in rules:
        yield _("The exchange price is the mean of a month's daily prices.")
    if rules & {"index_mean", "futures_mean"}:
        yield _("10 EUR/MWh are 1 ct/kWh.")
    if invented := [series["name"] for series in snapshot["series"].values() if series["invented"]]:
        yield _("* The values of %(series)s are invented, not published ones.") % {
            "series": ", ".join(invented)
        }
    if passed := sorted({line.working.get("operator_invoice", "") for line in lines} - {""}):
        yield _("We pass on the grid operator's charges from its invoice %(numbers)s.") % {
            "numbers": ", ".join(passed)
        }
    if charges_renewables_levies(invoice, lines):
        for spell in snapshot["contract"].get("levy_exempt", ()):
            yield _("%(days)s: you are exempt from the renewables flat charge and levy (§ 72 EAG).") % {
                "days": figures.days(figures.stored_period(spell["from"], spell["to"]))
            }
    yield from billed_by_operator(invoice)


def charges_renewables_levies(invoice: Invoice, lines: Sequence[InvoiceLine]) -> bool:
    """They come with the grid fees for electricity, unless the household is exempt."""
    is_electricity = invoice.snapshot["site"]["commodity"] != "gas"
    return is_electricity and any(line.kind == Kind.GRID for line in lines)


def billed_by_operator(invoice: Invoice) -> Iterator[str]:
    if invoice.is_credit_note:
        return
    contract = invoice.snapshot["contract"]
    spells = contract.get("grid_separate", [])
    if all(
        (spell["from"], spell["to"]) == (str(invoice.first_day), str(invoice.last_day)) for spell in spells
    ):
        if contract["grid"] == "separate":
            yield _("Your grid operator bills grid fees and the levies on them separately.")
        return
    for spell in spells:
        yield _(
            "From %(first)s to %(last)s your grid operator bills grid fees and their levies separately."
        ) % {
            "first": figures.day(spell["from"]),
            "last": figures.day(spell["to"]),
        }
