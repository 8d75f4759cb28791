"""The price table: a column for each tariff, and only the rows that one of them fills."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import ngettext, pgettext

from common.framework.formats import month, number, short_date
from common.money import round_cents, total
from exchange.product_sheets.formulas import price
from exchange.product_sheets.prices import PriceFacts, Quote, Rule


@dataclass(frozen=True)
class Cell:
    """Either a gross figure, mostly with its net, or a `text`."""

    gross: str = ""
    net: str = ""
    text: str = ""
    note: str = ""


@dataclass(frozen=True)
class Row:
    name: str
    unit: str
    style: str
    cells: Sequence[Cell | None]


def price_rows(columns: Sequence[PriceFacts]) -> list[Row]:
    kwh, monthly = "ct/kWh", _("€ a month, per meter")
    rows: list[tuple[str, str, str, Callable[[PriceFacts], Cell | None]]] = [
        (_("Energy price"), kwh, "lead", _energy),
        (_("Of which handling fee"), "", "detail", _fee),
        (_("After free days"), _("in the first year"), "detail", _after_free_days),
        (_("Latest price"), "", "detail", _latest),
        (_("Price cap"), "", "detail", lambda facts: _exact(facts.cap)),
        (_("Base price"), monthly, "lead", lambda facts: _base(facts, facts.base)),
        (_("Less with e-communication"), "", "detail", lambda f: _reduction(f, f.e_communication_reduction)),
        (_("Less with direct debit"), "", "detail", lambda f: _reduction(f, f.direct_debit_reduction)),
        (_("Base price with all reductions"), "", "detail sum", _reduced),
        (_("Set-up fee"), _("€, once"), "", lambda facts: _rounded(facts.setup_fee)),
        (_("Price guarantee"), "", "", _guarantee),
        (_("Minimum term"), "", "", _minimum_term),
    ]
    filled = (Row(name, unit, style, [cell(facts) for facts in columns]) for name, unit, style, cell in rows)
    return [row for row in filled if any(row.cells)]


def _exact(quote: Quote | None, note: str = "") -> Cell | None:
    return Cell(price(quote.gross), price(quote.net), note=note) if quote else None


def _rounded(quote: Quote | None, sign: str = "") -> Cell | None:
    return Cell(sign + number(quote.gross, 2), sign + number(quote.net, 2)) if quote else None


def _fee(facts: PriceFacts) -> Cell | None:
    """A deduction is no fee; the formula names it."""
    return _exact(facts.fee) if facts.fee and facts.fee.net > 0 else None


def _base(facts: PriceFacts, quote: Quote, sign: str = "") -> Cell | None:
    """A price that is quoted net is shown exactly, so that both columns add up."""
    if facts.version.quoted_gross:
        return _rounded(quote, sign)
    return Cell(sign + price(quote.gross), sign + price(quote.net))


def _reduction(facts: PriceFacts, quote: Quote | None) -> Cell | None:
    """Reductions come off the gross price. Their net is left out where its rounding would not add up."""
    cell = _base(facts, quote, "−") if quote else None
    reductions = filter(None, (facts.e_communication_reduction, facts.direct_debit_reduction))
    left = round_cents(facts.base.net) - total(round_cents(each.net) for each in reductions)
    if cell and facts.version.quoted_gross and left != round_cents(facts.base_reduced.net):
        return Cell(gross=cell.gross)
    return cell


def _energy(facts: PriceFacts) -> Cell | None:
    if facts.energy:
        return _exact(facts.energy, _in_month(facts.version.valid_from) if facts.floats else "")
    if facts.latest:
        return _exact(facts.latest.price, _in_month(facts.latest.month, invented=facts.latest.invented))
    return Cell(text=_("Set each month"), note=_("by the formula below"))


def _latest(facts: PriceFacts) -> Cell | None:
    latest = facts.latest
    if not (facts.energy and latest) or latest.month <= facts.version.valid_from:
        return None
    return _exact(latest.price, _in_month(latest.month, invented=latest.invented))


def _in_month(day: date, *, invented: bool = False) -> str:
    return (_("in %(month)s, from invented values") if invented else _("in %(month)s")) % {
        "month": month(day)
    }


def _after_free_days(facts: PriceFacts) -> Cell | None:
    if not facts.free_days_percent:
        return None
    note = _("only with binding") if facts.tariff.free_days_need_binding else ""
    if quote := facts.after_free_days:
        return Cell(number(quote.gross, 2), number(quote.net, 2), note=note)
    return Cell(text=f"−{number(facts.free_days_percent, 2)}\N{NO-BREAK SPACE}%", note=note)


def _reduced(facts: PriceFacts) -> Cell | None:
    return _base(facts, facts.base_reduced) if facts.base_reduced != facts.base else None


def _guarantee(facts: PriceFacts) -> Cell:
    tariff, parts = facts.tariff, []
    if months := tariff.guarantee_months:
        text = ngettext("%(count)s month from the start", "%(count)s months from the start", months)
        parts.append(text % {"count": months})
    if tariff.guarantee_until:
        text = _("at least until %(day)s") if months else _("until %(day)s")
        parts.append(text % {"day": short_date(tariff.guarantee_until)})
    if facts.version.rule == Rule.FIXED:
        return Cell(text=", ".join(parts) or pgettext("guarantee or term", "none"))
    note = _("adjusted monthly") if facts.floats else _("adjusted yearly")
    if parts:
        return Cell(
            text=", ".join(parts), note=_("for the formula; the price is %(adjusted)s") % {"adjusted": note}
        )
    return Cell(text=pgettext("guarantee or term", "none"), note=note)


def _minimum_term(facts: PriceFacts) -> Cell:
    months = facts.tariff.binding_months
    note = ngettext("%(count)s month with binding", "%(count)s months with binding", months) % {
        "count": months
    }
    return Cell(text=pgettext("guarantee or term", "none"), note=note if months else "")
