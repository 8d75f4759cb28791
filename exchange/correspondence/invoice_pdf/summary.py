"""What an invoice comes to, and what follows from it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.invoicing.models import Invoice
from common.framework import formats
from common.money import gross_price, total
from contracts.tariffs.formula_text import marked_up
from exchange.correspondence.invoice_pdf import figures
from exchange.correspondence.invoice_pdf.figures import euro
from exchange.correspondence.invoice_pdf.settlement import Settlement


def heading(invoice: Invoice) -> str:
    if invoice.cancels_id:
        return _("Cancellation of a credit note") if invoice.is_credit_note else _("Cancellation invoice")
    if invoice.is_credit_note:
        # VAT law asks for this very word.
        return pgettext("title of the document", "Gutschrift (credit note)")
    titles = {
        "annual": pgettext("title of the document", "Annual invoice"),
        "monthly": pgettext("title of the document", "Monthly invoice"),
        "interim": pgettext("title of the document", "Interim invoice"),
        "final": pgettext("title of the document", "Final invoice"),
    }
    return titles[invoice.occasion]


def title(invoice: Invoice) -> str:
    return f"{heading(invoice)} {invoice.number}".strip()


def in_a_sentence(invoice: Invoice) -> str:
    """For the e-mail that carries it."""
    if cancelled := invoice.snapshot.get("cancels"):
        return _("It cancels %(number)s in full.") % {"number": cancelled["number"]}
    if "readdressed" in invoice.snapshot:
        return _("Only the name or address has changed.")
    due = Settlement.of(invoice)
    return " ".join(
        filter(None, [_difference_in_a_sentence(due, invoice), _settlement_in_a_sentence(due, invoice)])
    )


def _difference_in_a_sentence(due: Settlement, invoice: Invoice) -> str:
    if due.difference is None:
        return ""
    if not due.difference:
        return _("The correction does not change the amount.")
    if lowers_a_credit(invoice) and (due.credit or invoice.is_credit_note):
        text = _("The correction lowers your credit by %(amount)s.")
    elif due.difference > 0:
        text = _("The correction comes to %(amount)s more.")
    elif invoice.is_credit_note:
        text = _("The correction raises your credit by %(amount)s.")
    else:
        text = _("The correction comes to %(amount)s less.")
    return text % {"amount": euro(abs(due.difference))}


def _settlement_in_a_sentence(due: Settlement, invoice: Invoice) -> str:
    values = {"amount": euro(due.to_pay or due.credit), "day": formats.long_date(invoice.due_on)}
    if due.credit:
        return _("You have a credit of %(amount)s.") % values
    if not due.to_pay:
        return _("There is nothing to pay.")
    sentences = [_("Your payment plan goes on as agreed.")] if due.in_plan else []
    values["amount"] = euro(due.newly_due)
    if due.is_disputed:
        return _("Nothing is asked of you until your objection is settled.")
    if due.newly_due and due.by_debit:
        sentences.append(
            _("We will debit %(amount)s from your account on or shortly after %(day)s.") % values
        )
    elif due.newly_due:
        sentences.append(_("Please transfer %(amount)s by %(day)s.") % values)
    if due.earlier and due.earlier_due_on:
        earlier = {"amount": euro(due.earlier), "day": formats.long_date(due.earlier_due_on)}
        sentences.append(
            _("%(amount)s of the replaced invoice are still open, and stay due on %(day)s.") % earlier
        )
    return " ".join(sentences)


def lowers_a_credit(invoice: Invoice) -> bool:
    old, new = _results(invoice)
    return old < new <= 0


def correction_in_figures(invoice: Invoice) -> str:
    """The new result, the old one and their difference, as a sum that reads without signs."""
    old, new = _results(invoice)
    is_credit = new < 0 or (not new and old < 0)
    now = _("New credit %(amount)s") if is_credit else _("New amount %(amount)s")
    before = _("already credited %(amount)s") if old < 0 else _("already billed %(amount)s")
    operator = "−" if is_credit == (old < 0) else "+"
    difference = old - new if is_credit else new - old
    first, second = now % {"amount": euro(abs(new))}, before % {"amount": euro(abs(old))}
    return f"{first} {operator} {second} = {euro(difference)}"


def _results(invoice: Invoice) -> tuple[Decimal, Decimal]:
    """After instalments: of the invoices that a correction replaced, and of those that replace them."""
    correction = invoice.snapshot["correction"]
    old, new = (total(Decimal(each["payable"]) for each in correction[side]) for side in ("old", "new"))
    return old, new


def instalment_runs(invoice: Invoice) -> Iterator[dict[str, str]]:
    """The instalments that were deducted, with equal ones in a row taken together."""
    for amount, equal in groupby(
        invoice.snapshot["instalments"], key=lambda instalment: instalment["amount"]
    ):
        run = list(equal)
        is_request = Decimal(amount) >= 0  # a refused rise takes part of one back
        yield {
            "name": _("Requested") if is_request else _("Taken back"),
            "days": " – ".join(dict.fromkeys(figures.day(end["day"]) for end in (run[0], run[-1]))),
            "count": f"{len(run)} × {euro(amount)}" if is_request else "",
            "net": euro(total(Decimal(each["amount"]) - Decimal(each["vat"]) for each in run)),
            "vat": euro(total(Decimal(each["vat"]) for each in run)),
            "gross": euro(Decimal(amount) * len(run)),
        }


def foreseen_changes(invoice: Invoice) -> Iterator[tuple[str, str]]:
    texts = {
        "free_days_credited": _("The contract year with your free days is over; its invoice credits them."),
        "free_days_end": _("The discount for your free days no longer applies."),
        "guarantee_ends": _("The price guarantee no longer applies."),
        "indexation": _("Your prices are adjusted by the agreed indices."),
        "tariff": _("Your tariff changes to %(name)s."),
        "prices": _("New prices apply."),
    }
    for change in invoice.snapshot["outlook"]:
        yield (
            figures.day(change["day"]),
            " ".join([texts[change["what"]] % change, *_new_prices(change, invoice)]),
        )


def _new_prices(change: Mapping[str, Any], invoice: Invoice) -> Iterator[str]:
    if (price := change.get("energy_price")) is not None:
        text = (
            _("Each kWh then earns %(net)s net.")
            if invoice.is_credit_note
            else _("The energy price is then %(net)s net, %(gross)s gross per kWh.")
        )
        yield text % net_and_gross(price)
    if markup := change.get("markup"):
        formula = marked_up(markup, mean=_("exchange price"), show_fee=figures.cents)
        yield _("The net energy price is then: %(formula)s.") % {"formula": formula}
    if (base := change.get("base_price")) is not None:
        prices = {"net": euro(base), "gross": euro(gross_price(Decimal(base)))}
        yield _("The base price is then %(net)s net, %(gross)s gross a month.") % prices


def net_and_gross(energy_price: str) -> dict[str, str]:
    return {"net": figures.cents(energy_price), "gross": figures.cents(gross_price(Decimal(energy_price)))}
