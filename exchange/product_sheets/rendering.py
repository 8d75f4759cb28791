"""Product sheets as PDF. Nothing is stored or cached, so one can preview what is not yet committed."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.utils import translation
from django.utils.translation import gettext as _

from billing.invoicing.snapshot import label_as_json
from common.framework.formats import month_name
from common.money import VAT_PERCENT
from common.periods import DAY, Period, month_start
from contracts.document_store import charts
from contracts.document_store.pdf import render_pdf
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Commodity, Direction, Tariff
from exchange.product_sheets import clauses, small_print
from exchange.product_sheets.examples import worked_example
from exchange.product_sheets.formulas import Explanation, explain
from exchange.product_sheets.packages import bonuses
from exchange.product_sheets.prices import PriceFacts, Rule, price_facts, price_history
from exchange.product_sheets.queries import Sheet, description, sheet_for
from exchange.product_sheets.table import price_rows

MOST_COLUMNS = 4
CHART_MONTHS = 24


def tariff_sheet_pdf(tariff: Tariff, *, on: date, language: str, draft: bool = False) -> bytes:
    """The sheet that the tariff is on, with the prices offered on `on`."""
    return sheet_pdf(sheet_for(tariff), on=on, language=language, draft=draft)


def sheet_pdf(sheet: Sheet, *, on: date, language: str, draft: bool = False) -> bytes:
    with translation.override(language):
        context = _context(sheet, on, Catalogue()) | {"draft": draft}
    return render_pdf(
        "exchange/product_sheets/sheet.html", context, language, stylesheets=["sheets/print.css"]
    )


def _context(sheet: Sheet, on: date, catalogue: Catalogue) -> dict[str, Any]:
    supplies = [tariff for tariff in sheet.tariffs if tariff.direction == Direction.SUPPLY]
    successors = {tariff.successor_id for tariff in supplies}
    offered = [tariff for tariff in supplies if tariff.on_offer or tariff.pk not in successors] or supplies
    known = {tariff: price_facts(tariff, on=on, catalogue=catalogue) for tariff in sheet.tariffs}
    columns = [facts for tariff in offered if (facts := known[tariff])]
    feeding = [facts for tariff, facts in known.items() if facts and tariff not in supplies]
    first = (offered or sheet.tariffs)[0]
    return {
        "title": str(sheet.heading),
        "sheet": sheet,
        "date": on,
        "issuer": first.supplier,
        "is_gas": first.commodity == Commodity.GAS,
        "partners": list(dict.fromkeys(tariff.partner for tariff in offered if tariff.partner)),
        "valid_from": max((facts.version.valid_from for facts in columns or feeding), default=None),
        "vat_percent": VAT_PERCENT,
        "unpriced": [tariff.name for tariff, facts in known.items() if facts is None],
        "tables": [_table(columns[at : at + MOST_COLUMNS]) for at in range(0, len(columns), MOST_COLUMNS)],
        "has_reductions": any(f.base_reduced != f.base and f.version.quoted_gross for f in columns),
        "has_free_days": any(facts.free_days_percent for facts in columns),
        "floats": any(facts.floats for facts in columns),
        "discounts": clauses.discounts(columns),
        "bonuses": bonuses(offered),
        "explanations": _explanations([*columns, *feeding], on, catalogue),
        "names_tariffs": len(columns) > 1,
        "chart": _chart(columns, on, catalogue),
        "successors": list(_successors(offered, on, catalogue)),
        "feed_in": [clauses.feed_in(facts) for facts in feeding],
        "conditions": [*clauses.conditions(offered), *small_print.electricity_tax(first, on=on)]
        if offered
        else clauses.feed_in_conditions(sheet.tariffs),
        "legal_texts": list(small_print.legal_texts(first.supplier)),
        "labels": _labels(offered, on, catalogue),
    }


def _table(columns: Sequence[PriceFacts]) -> dict[str, Any]:
    heads = [(facts.tariff.name, description(facts.tariff)) for facts in columns]
    return {"heads": heads, "rows": price_rows(columns)}


def _explanations(
    tariffs: Sequence[PriceFacts], on: date, catalogue: Catalogue, signed: date | None = None
) -> list[Explanation]:
    explanations: list[Explanation] = []
    for facts in tariffs:
        if facts.has_formula:
            example = worked_example(
                facts, on=on, signed=signed or facts.version.valid_from, catalogue=catalogue
            )
            explanation = explain(facts, example)
            if explanation in explanations and not facts.energy:
                shared = explanations[explanations.index(explanation)]
                shared.steps += explanation.steps
                shared.tariffs += explanation.tariffs
            else:
                explanations.append(explanation)
    return explanations


def _successors(tariffs: Sequence[Tariff], on: date, catalogue: Catalogue) -> Iterator[dict[str, Any]]:
    for tariff in tariffs:
        if tariff.successor and (facts := price_facts(tariff.successor, on=on, catalogue=catalogue)):
            is_indexed = facts.version.rule == Rule.YEARLY_INDEXATION
            yield {
                "of": tariff.name,
                "name": tariff.successor.name,
                "months": tariff.successor_after_months,
                "table": None if is_indexed else _table([facts]),
                "explanations": _explanations([facts], on, catalogue, signed=tariff.offered_from or on),
            }


def _chart(columns: Sequence[PriceFacts], on: date, catalogue: Catalogue) -> dict[str, Any] | None:
    """Of the tariffs that float or whose price has changed; None if there are none."""
    histories = []
    for facts in columns:
        history = price_history(facts.tariff, until=on, months=CHART_MONTHS, catalogue=catalogue)
        if len(history) > 1 and (facts.floats or len({point.price for point in history}) > 1):
            histories.append((facts, history))
    moving = [history for _facts, history in histories]
    if not moving:
        return None
    last = max(history[-1].month for history in moving)
    first = max(min(history[0].month for history in moving), month_start(last, 1 - CHART_MONTHS))
    months = [month.start for month in Period(first, last + DAY).months()]
    lines = []
    for facts, history in histories:
        gross = {point.month: point.price.gross for point in history}
        lines.append(charts.Series(facts.tariff.name, [gross.get(month) for month in months]))
    return {
        "first": first,
        "last": last,
        "invented": any(point.invented for history in moving for point in history if point.month >= first),
        "svg": charts.line_chart(
            title=_("Past monthly prices"),
            labels=[f"{month_name(month)[:3]} {month:%y}" for month in months],
            lines=lines,
            unit="ct/kWh",
            width=672,
            height=150,
        ),
    }


def _labels(tariffs: Sequence[Tariff], on: date, catalogue: Catalogue) -> list[dict[str, Any]]:
    """The supplier mix and each product's: the newest that has figures."""
    if not tariffs:
        return []
    first = tariffs[0]
    known = [
        label
        for label in catalogue.labels
        if (label.supplier_id, label.commodity) == (first.supplier_id, first.commodity)
        and label.year <= on.year
        and label.shares.all()
    ]
    owners = [(None, first.supplier.name), *((tariff.pk, tariff.name) for tariff in tariffs)]
    labels = []
    for tariff_id, name in owners:
        own = (label for label in known if label.tariff_id == tariff_id)
        label = max(own, key=lambda label: label.year, default=None)
        if label or tariff_id is None:
            labels.append({"name": name, "copies": [label_as_json(label)] if label else []})
    return labels
