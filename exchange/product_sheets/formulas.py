"""Puts a price rule and its worked example into words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from django.utils.text import get_text_list
from django.utils.translation import gettext as _
from django.utils.translation import ngettext, pgettext

from common.framework.formats import euro, in_language, month, number, short_date
from common.money import round_price
from contracts.tariffs import formula_text
from contracts.tariffs.models import Commodity, Direction, PriceVersion, Series
from engine.price_rules import Price
from exchange.product_sheets.examples import Example
from exchange.product_sheets.prices import PriceFacts, Quote, Rule


@dataclass(frozen=True)
class ExampleRow:
    """A line of the example: what is worked out, how, and the result."""

    name: str
    working: str
    net: str
    gross: str


@dataclass
class Explanation:
    """Tariffs that differ only in their figures share one, with a step for each."""

    formulas: list[str]
    text: str
    heading: str
    given: str
    assumed: bool
    invented: bool
    steps: list[ExampleRow] = field(compare=False)
    tariffs: list[str] = field(compare=False)
    sources: list[str] = field(default_factory=list)


def price(value: Decimal) -> str:
    """With the four places that are billed, or with two if that loses nothing."""
    exact = round_price(value)
    return number(exact, 2 if exact == round(exact, 2) else 4)


def explain(facts: PriceFacts, example: Example) -> Explanation:
    version, name = facts.version, facts.tariff.name
    text = " ".join(_sentences(facts))
    heading = _("Example for %(month)s") % {"month": month(example.day)}
    if version.rule == Rule.YEARLY_INDEXATION:
        heading = _("Example: signed on %(signed)s, adjusted on %(day)s") % {
            "signed": short_date(example.signed),
            "day": short_date(example.day),
        }
    if version.traits.is_mean:
        formulas, given = [_mean_formula(version)], _mean_given(version, example.energy)
        steps = [_energy_step(name, _working(example.energy), example.energy)]
    else:
        formulas, given = list(_index_formulas(version)), _index_given(version.series, example.energy)
        steps = [_energy_step(_("Energy price"), _working(example.energy), example.energy)]
    if example.base.working["rule"] == "indexed":
        base = Quote(example.base.value)
        given += " " + _index_given(version.base_series, example.base)
        steps.append(
            ExampleRow(
                _("Base price"), _working(example.base, per_month=True), euro(base.net), euro(base.gross)
            )
        )
    return Explanation(
        formulas, text, heading, given, example.assumed, example.invented, steps, [name], sources(version)
    )


def series_name(series: Series | None) -> str:
    return (series.name or series.code) if series else ""


def sources(version: PriceVersion) -> list[str]:
    """What each index of the formula is, and where a customer can look it up."""
    return [
        f"{series_name(series)}: {in_language(series.source, series.source_en)}"
        for series in (version.series, version.base_series)
        if series and series.source
    ]


def _mean_formula(version: PriceVersion) -> str:
    formula = _("Energy price = %(series)s mean") % {"series": series_name(version.series)}
    if version.factor != 1:
        formula += f" × {number(version.factor or 0)}"
    if not version.fee:
        return formula
    if version.fee < 0:
        return f"{formula} − {price(-version.fee)}\N{NO-BREAK SPACE}ct"
    return formula + " + " + _("handling fee")


def _index_formulas(version: PriceVersion) -> Iterator[str]:
    values = {"series": series_name(version.series), "fee": price(version.fee or Decimal(0))}
    if version.rule == Rule.INDEX_CHAIN:
        yield _("Energy price = last month’s price × %(series)s this month ÷ %(series)s last month") % values
        return
    if version.fee:
        yield _("Energy price = (old price − %(fee)s) × new %(series)s ÷ old %(series)s + %(fee)s") % values
    else:
        yield _("Energy price = old price × new %(series)s ÷ old %(series)s") % values
    if version.base_series:
        yield _("Base price = old price × new %(series)s ÷ old %(series)s") % {
            "series": series_name(version.base_series)
        }


def _sentences(facts: PriceFacts) -> Iterator[str]:
    version = facts.version
    if version.rule == Rule.INDEX_MEAN:
        yield _("The mean is that of all daily exchange prices in %(month)s.") % {"month": _back(version.lag)}
        if version.first_month_lag != version.lag:
            yield _("Only in your first calendar month is it that of %(month)s.") % {
                "month": _back(version.first_month_lag)
            }
    elif version.rule == Rule.FUTURES_MEAN:
        nth = pgettext("day of the month", "%(day)s")
        days = [nth % {"day": day.strip()} for day in version.quote_days.split(",")]
        yield _(
            "The mean is that of the exchange’s prices for the month of supply, as settled on these days of "
            "the month before: %(days)s. A day without trading gives way to the next trading day."
        ) % {"days": get_text_list(days, _("and"))}
    elif version.rule == Rule.INDEX_CHAIN:
        yield _("The net price moves with the index on the first of each month; the base price does not.")
        if facts.cap:
            yield _("While the result lies above the cap, you pay the cap, and the formula runs on.")
    elif version.rule == Rule.YEARLY_INDEXATION:
        yield from _yearly_sentences(facts)
    else:
        raise ValueError(f"The product sheet has no wording for the price rule {version.rule!r}")
    if version.traits.is_mean:
        yield from _markup_sentences(facts)
    yield _("The net energy price is rounded to four places.")
    if version.base_series:
        yield _("The net base price is rounded to two.")


def _markup_sentences(facts: PriceFacts) -> Iterator[str]:
    tariff, version = facts.tariff, facts.version
    if tariff.direction != Direction.SUPPLY:
        return
    if (version.factor or 1) > 1 and tariff.commodity == Commodity.ELECTRICITY:
        yield _("The factor allows for households using more in the dearer hours.")
    if (version.fee or 0) > 0:
        yield _("The handling fee pays for purchasing, sales and certificates of origin.")


def _yearly_sentences(facts: PriceFacts) -> Iterator[str]:
    yield _(
        "Prices are adjusted on every anniversary of signing, the first time from %(energy)s ct/kWh and "
        "%(base)s a month, both net."
    ) % {"energy": price(facts.energy.net) if facts.energy else "", "base": euro(facts.base_reduced.net)}
    yield _("The new index is that of the first month of that day’s quarter, the old one a year older.")
    if fee := facts.version.fee:
        yield _("A fixed part of %(fee)s ct/kWh does not follow the index.") % {"fee": price(fee)}
    if facts.version.base_series:
        yield _("For the base price, both lie one quarter further back.")


def _back(months: int) -> str:
    if not months:
        return _("the month of supply")
    return ngettext("the month before", "the month %(count)s months before", months) % {"count": months}


def _mean_given(version: PriceVersion, energy: Price) -> str:
    working = energy.working
    values = {
        "series": series_name(version.series),
        "month": month(working["month"]),
        "mean": price(working["index"]),
        "cents": number(formula_text.mean_in_cents(working, energy.value)),
        "quotes": "; ".join(f"{short_date(day)}: {price(quote)}" for day, quote in working.get("quotes", ())),
    }
    if values["quotes"]:
        return _("%(series)s on %(quotes)s. The mean is %(mean)s EUR/MWh, or %(cents)s ct/kWh.") % values
    return _("The %(series)s mean for %(month)s is %(mean)s EUR/MWh, or %(cents)s ct/kWh.") % values


def _index_given(series: Series | None, indexed: Price) -> str:
    working = indexed.working
    return _("%(series)s: %(old)s in %(old_month)s, %(new)s in %(month)s.") % {
        "series": series_name(series),
        "old": price(working["old_index"]),
        "old_month": month(working["old_month"]),
        "new": price(working["index"]),
        "month": month(working["month"]),
    }


def _working(worked: Price, *, per_month: bool = False) -> str:
    if "uncapped" in worked.working:
        return _("%(working)s, capped") % {"working": formula_text.calculation(worked.working, worked.value)}
    return formula_text.terms(worked.working, worked.value, per_month=per_month)


def _energy_step(name: str, working: str, energy: Price) -> ExampleRow:
    quote = Quote(energy.value)
    return ExampleRow(name, working, *(f"{number(value, 4)} ct/kWh" for value in (quote.net, quote.gross)))


# Released names
Step = ExampleRow
