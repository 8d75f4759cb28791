"""Puts into words how a price came about, from the working that the engine left on its line."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from contracts.tariffs import formula_text
from exchange.correspondence.invoice_pdf import figures
from exchange.correspondence.invoice_pdf.figures import at_least, cents, euro_price, number, with_unit

Working = Mapping[str, Any]
AllSeries = Mapping[str, Mapping[str, Any]]


def worked_out(working: Working, price: Decimal, series: AllSeries, *, per_month: bool) -> Iterator[str]:
    """`price` is the result: net EUR for a base price, which is `per_month`, and else net ct/kWh."""
    source = series.get(working.get("series", ""), {"name": "", "unit": "", "invented": False})
    name = f"{source['name']}*" if source["invented"] else source["name"]
    calculation = formula_text.calculation(working, price, per_month=per_month)
    match working.get("rule"):
        case "index_mean":
            mean = with_unit(number(working["index"], 4), source["unit"])
            yield f"{calculation} ({name} {figures.month(working['month'])}: {mean})"
        case "futures_mean":
            yield f"{calculation} ({name}: {with_unit(number(working['index'], 4), source['unit'])})"
            quotes = (f"{at_least(quote, 3)} ({figures.day(day)})" for day, quote in working["quotes"])
            yield _("Mean of the quotes %(quotes)s") % {"quotes": ", ".join(quotes)}
        case "indexed":
            months = f"{_short_month(working['month'])} / {_short_month(working['old_month'])}"
            yield f"{calculation} ({name} {months})"
            if "cap" in working:
                yield _("Capped at %(cap)s") % {"cap": cents(working["cap"])}
        case "quarterly_market":
            first = date.fromisoformat(working["quarter"])
            values = {"series": name, "quarter": first.month // 3 + 1, "year": first.year}
            yield _("%(series)s for quarter %(quarter)s of %(year)s") % values
        case "linked":
            yield _linked(working, calculation)
        case "agreed":
            yield _("Price as agreed in your contract")
        case "base" if working["reductions"]:
            yield _reduced(working)


def _short_month(stored: str) -> str:
    return f"{date.fromisoformat(stored):%m.%Y}"


def _linked(working: Working, calculation: str) -> str:
    values = {
        "contract": working["contract"],
        "supply": cents(working["supply_price"]),
        "percent": figures.percent(working["percent"]),
        "calculation": calculation,
    }
    if calculation:
        return (
            _("Energy price of contract %(contract)s less %(percent)s for free days: %(calculation)s")
            % values
        )
    return _("Energy price of contract %(contract)s: %(supply)s") % values


def _reduced(working: Working) -> str:
    names = {"e_communication": _("for e-communication"), "direct_debit": _("for direct debit")}
    reductions = working["reductions"]
    values = {
        "full": euro_price(working["full"]),
        "reductions": " ".join(
            f"− {euro_price(reductions[key])} {names[key]}" for key in names if key in reductions
        ),
        "rest": euro_price(Decimal(working["full"]) - sum(map(Decimal, reductions.values()))),
    }
    if working["quoted_gross"]:
        return _("Full price %(full)s %(reductions)s = %(rest)s gross a month") % values
    return _("Full price %(full)s %(reductions)s = %(rest)s net a month") % values
