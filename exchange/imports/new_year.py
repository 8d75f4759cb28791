"""Checks and stores a year's figures, whether they were typed into the table or come from its file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from billing.invoicing import resting
from billing.invoicing.models import Invoice
from common.framework.locks import lock_until_commit
from common.messages import Message, RefusedError, message, refuse_if_any
from common.money import total
from contracts.tariffs.models import Rate, Series, SeriesValue
from contracts.tariffs.new_year import PROFILE_PREFIX, SeriesHistory, days_of
from contracts.tariffs.rate_history import RateHistory, Subject, is_large_jump, jumps
from contracts.tariffs.series import limits_of
from exchange.imports.history import Author
from exchange.imports.series_values import announce

SHARES_OF_A_YEAR, SHARES_MAY_DIFFER_BY = 100, 1  # percent

Row = Rate | SeriesValue

_IN_USE = message("Issued invoices rest on the stored value. If it is wrong, correct it on its own page.")


@dataclass
class Verdict:
    """What would become of an offered row. `stored` is the row that it equals or corrects."""

    row: Row
    previous: Row | None = None
    stored: Row | None = None
    is_unchanged: bool = False
    refusal: Message | None = None
    question: Message | None = None


def review(rows: Sequence[Row]) -> list[Verdict]:
    """One verdict for each of the unsaved `rows`. Nothing is stored."""
    years = [row.period.start.year for row in rows]
    if not years:
        return []
    rates, series = RateHistory(), SeriesHistory(min(years), max(years))
    verdicts = [_of_rate(row, rates) if isinstance(row, Rate) else _of_value(row, series) for row in rows]
    for verdict in verdicts:  # only now, since one row may shorten a rate to make room for the next
        if isinstance(verdict.row, Rate) and not verdict.is_unchanged:
            verdict.refusal = verdict.refusal or _overlap(verdict.row, rates)
    _ask_about_sums(verdicts, series)
    return verdicts


@transaction.atomic
def enter(rows: Sequence[Row], *, author: Author, accept_jumps: bool = False) -> list[Verdict]:
    """Stores all of `rows` or none. A row that is stored already changes nothing."""
    lock_until_commit("import")
    verdicts = review(rows)
    refuse_if_any(verdict.refusal for verdict in verdicts if verdict.refusal)
    if not accept_jumps and any(verdict.question for verdict in verdicts):
        raise RefusedError(message("Nothing is stored yet. Please confirm that the large changes are right."))
    values = defaultdict(list)
    for verdict in verdicts:
        if not verdict.is_unchanged:
            row = verdict.row
            row.pk = verdict.stored.pk if verdict.stored else None
            if isinstance(row, Rate):
                author.save(row)  # one by one: billing then flags only the invoices of each rate's area
            else:
                values[row.series.code].append(row)
    for code, its in values.items():
        author.update([value for value in its if value.pk], ["value", "source", "is_default"])
        author.create([value for value in its if not value.pk])
        announce(code, [value.period for value in its])
    return verdicts


def jump_question(previous: Row, row: Row) -> Message:
    return message(
        "%(new)s differs greatly from the %(old)s before it. Is that right?",
        new=_with_unit(row),
        old=_with_unit(previous),
    )


def _with_unit(row: Row) -> Message:
    unit = row.unit if isinstance(row, Rate) else row.series.unit
    return message("%(value)s %(unit)s", value=row.value.normalize() + 0, unit=_UNITS.get(unit, unit))


_UNITS = {
    "EUR/month": message("EUR/month"),
    "EUR/year": message("EUR/year"),
    "kWh/year": message("kWh/year"),
    "% energy": message("percent of energy"),
    "% grid": message("percent of grid fees"),
}


def _is_in_use(touched: Q) -> bool:
    return Invoice.objects.standing().filter(touched).exists()


def _of_rate(rate: Rate, history: RateHistory) -> Verdict:
    subject = Subject.of(rate)
    before, present = history.before(subject, rate.first_day), history.on(subject, rate.first_day)
    stored = present if present and present.first_day == rate.first_day else None
    verdict = Verdict(rate, before, stored)
    if present and (present.value, present.unit, present.last_day) == (rate.value, rate.unit, rate.last_day):
        verdict.is_unchanged = not stored or stored.confidence == rate.confidence
        return verdict
    if present and _is_in_use(resting.of_rate(stored or rate)) and (stored or not present.last_day):
        verdict.refusal = _IN_USE
    elif rate.component == Rate.Component.CALORIFIC_VALUE and not rate.value:
        verdict.refusal = message("A calorific value cannot be zero.")
    elif before and jumps(before, rate):
        verdict.question = jump_question(before, rate)
    history.add(rate)
    return verdict


def _overlap(rate: Rate, history: RateHistory) -> Message | None:
    """A rate with no last day gives way to later ones, so it claims only its first day."""
    for _, other in history.spans(Subject.of(rate)):
        first, last = other.first_day, other.last_day or other.first_day
        if first != rate.first_day and first <= (rate.last_day or rate.first_day) and rate.first_day <= last:
            return message(
                "These days have a rate already, from %(first)s to %(last)s.", first=first, last=last
            )
    return None


def _of_value(value: SeriesValue, history: SeriesHistory) -> Verdict:
    series = value.series
    before, stored = history.before(series, value.start), history.at(series, value.start)
    verdict = Verdict(value, before, stored, is_unchanged=bool(stored and stored.value == value.value))
    if verdict.is_unchanged:
        return verdict
    least, most = limits_of(series.code)
    if not least <= value.value <= most:
        verdict.refusal = message(
            "Values of %(series)s lie between %(least)s and %(most)s.",
            series=series.code,
            least=least,
            most=most,
        )
    elif stored and not stored.pk:
        verdict.refusal = message("This month has daily values, and bills go by those.")
    elif stored and _is_in_use(resting.of_series(series.code, value.period)):
        verdict.refusal = _IN_USE
    elif before and is_large_jump(before.value, value.value):
        verdict.question = jump_question(before, value)
    # An approximation that is carried forward is still one, and invoices go on saying so.
    value.is_default = bool(before and before.is_default and before.value == value.value)
    return verdict


def _ask_about_sums(verdicts: Sequence[Verdict], history: SeriesHistory) -> None:
    offered: dict[tuple[Series, int], dict[int, Verdict]] = defaultdict(dict)
    for verdict in verdicts:
        row = verdict.row
        if (
            isinstance(row, SeriesValue)
            and row.series.code.startswith(PROFILE_PREFIX)
            and not verdict.is_unchanged
        ):
            offered[row.series, row.start.year][row.start.month] = verdict
    for (series, year), by_month in offered.items():
        shares = list(_shares(series, year, by_month, history))
        if (
            len(shares) == len(days_of(year).months())
            and abs(total(shares) - SHARES_OF_A_YEAR) > SHARES_MAY_DIFFER_BY
        ):
            last = by_month[max(by_month)]
            last.question = last.question or message(
                "The year's shares add up to %(sum)s, not to 100. Is that right?",
                sum=total(shares).normalize() + 0,
            )


def _shares(
    series: Series, year: int, offered: dict[int, Verdict], history: SeriesHistory
) -> Iterator[Decimal]:
    for month in days_of(year).months():
        verdict = offered.get(month.start.month)
        if row := verdict.row if verdict else history.at(series, month.start):
            yield row.value
