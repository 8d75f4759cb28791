"""Why a bill is higher or lower, in words. Customer and clerk read the same, so they can talk about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext, pgettext

from billing.invoicing.comparing import Change, Side, Trend
from billing.invoicing.models import Invoice
from common.money import round_cents
from engine.comparison import Cause, Priced, YearOnYear
from exchange.correspondence.invoice_pdf import figures

_SHOWN_UNCHANGED = (Cause.ENERGY, Cause.GRID, Cause.LEVY)
_LEAP_DAYS = 1


class Row(NamedTuple):
    name: str
    detail: str
    amount: str
    invoice: Invoice | None = None


@dataclass(frozen=True)
class Reasons:
    """`parts` lead from `before` to `after`. A credit note's credits count as positive."""

    verdict: str
    before: Row
    parts: list[Row]
    after: Row
    notes: list[str]

    @property
    def rows(self) -> list[Row]:
        return [self.before, *self.parts, self.after]


def reasons_for(change: Change | None) -> Reasons | None:
    return _Telling(change).reasons() if change else None


def trend_in_words(trend: Trend) -> dict[str, object]:
    """For a template's context."""
    return {
        "use": trend.use,
        "use_verdict": _use_verdict(trend.use) if trend.use else "",
        "last_change": reasons_for(trend.last_change),
        "next_change": reasons_for(trend.next_change),
    }


def _use_verdict(use: YearOnYear) -> str:
    if use.kwh_before is None:
        return _("We have no figures for the year before.")
    before = figures.kwh(use.kwh_before, 0)
    if use.percent is None:
        return _("A year before: %s.") % before
    verdict = _("About as much as a year before.")
    if use.percent:
        more, less = _("%(percent)s more than a year before."), _("%(percent)s less than a year before.")
        verdict = (more if use.percent > 0 else less) % {"percent": figures.percent(abs(use.percent))}
    return verdict + " " + _("On the same days then: %s.") % before


class _Telling:
    def __init__(self, change: Change) -> None:
        self.change, self.before, self.after = change, change.before.priced, change.after.priced
        self.produces = bool(change.before.invoice and change.before.invoice.is_credit_note)
        self.sign = -1 if self.produces else 1

    def reasons(self) -> Reasons:
        parts = [
            Row(self._name(cause), self._detail(cause), _with_sign(amount * self.sign))
            for cause, amount in self.change.parts.items()
            if amount or cause is Cause.USE or (cause in _SHOWN_UNCHANGED and self.after.lines_of(cause))
        ]
        before, after = self._end(self.change.before), self._end(self.change.after)
        return Reasons(self._verdict(), before, parts, after, list(self._notes()))

    def _verdict(self) -> str:
        difference = (self.after.gross - self.before.gross) * self.sign
        if not difference:
            return _("The amount is the same.")
        cause, _amount = max(self.change.parts.items(), key=lambda part: part[1] * self.sign * difference)
        more = _("%(amount)s more. The main reason: %(reason)s.")
        less = _("%(amount)s less. The main reason: %(reason)s.")
        reason = self._name(cause)
        if cause is Cause.USE and self._differ_in_length:
            is_longer = self.after.period.days > self.before.period.days
            if is_longer == (self.after.kwh > self.before.kwh) and self._length_outweighs_use:
                reason = self._name(Cause.LENGTH)
        return (more if difference > 0 else less) % {
            "amount": figures.euro(abs(difference)),
            "reason": reason,
        }

    @property
    def _differ_in_length(self) -> bool:
        return abs(self.after.period.days - self.before.period.days) > _LEAP_DAYS

    @property
    def _length_outweighs_use(self) -> bool:
        """Whether the number of days alone explains most of the change in kWh."""
        at_the_same_pace = self.before.kwh * self.after.period.days / self.before.period.days
        return abs(at_the_same_pace - self.before.kwh) > abs(self.after.kwh - at_the_same_pace)

    def _end(self, side: Side) -> Row:
        name = side.invoice.number if side.invoice else _("Forecast")
        return Row(
            name, figures.days(side.priced.period), figures.euro(side.priced.gross * self.sign), side.invoice
        )

    def _name(self, cause: Cause) -> str:
        more_days = self.after.period.days - self.before.period.days
        length = _("Longer period") if more_days > 0 else _("Shorter period")
        return {
            Cause.USE: _("Feed-in") if self.produces else _("Use"),
            Cause.LENGTH: length if more_days else _("Calendar"),
            Cause.ENERGY: _("Feed-in price") if self.produces else _("Energy price"),
            Cause.SHARED: _("Shared energy"),
            Cause.BASE: _("Base price"),
            Cause.DISCOUNT: _("Free days and discounts"),
            Cause.SETUP: _("Set-up fee"),
            Cause.GRID: _("Grid fees"),
            Cause.LEVY: _("Taxes and levies"),
        }[cause]

    def _detail(self, cause: Cause) -> str:
        sides = self.before, self.after
        match cause:
            case Cause.USE:
                use = _instead(*(figures.kwh(side.kwh, 0) for side in sides))
                if not self._differ_in_length:
                    return use
                daily = _instead(*(figures.kwh(side.kwh / side.period.days, 1) for side in sides))
                return _("%(in_all)s; per day %(daily)s") % {"in_all": use, "daily": daily}
            case Cause.LENGTH if self.before.period.days == self.after.period.days:
                return _("As many days, in months or years of another length")
            case Cause.LENGTH:
                return _("Fixed charges for %s") % _instead(*map(_days, sides))
            case Cause.SHARED:
                return _instead(*(figures.kwh(side.shared_kwh, 0) for side in sides))
            case Cause.DISCOUNT | Cause.SETUP:
                amounts = (abs(side.amount(side.lines_of(cause))) for side in sides)
                return _instead(*(figures.euro(round_cents(amount)) for amount in amounts))
        return "; ".join(self._prices(cause))

    def _prices(self, cause: Cause) -> Iterator[str]:
        old, new = (side.cents_per_kwh(cause) for side in (self.before, self.after))
        if old is not None and new is not None and (old or new):
            yield _instead(
                *(figures.with_unit(figures.number(p * self.sign, 2), "ct/kWh") for p in (old, new))
            )
        old, new = (side.euros_per_month(cause) for side in (self.before, self.after))
        if old != new:
            yield _("per month %s") % _instead(figures.euro(old), figures.euro(new))

    def _notes(self) -> Iterator[str]:
        before, after = self.change.before, self.change.after
        if before.tariff != after.tariff:
            yield _("The tariff is %(new)s instead of %(old)s.") % {"old": before.tariff, "new": after.tariff}
        if not self.produces and before.lacks_grid and after.lacks_grid:
            yield _("What the grid operator bills separately is not included.")
        elif not self.produces and (before.lacks_grid or after.lacks_grid):
            yield _("For one of the two periods the grid operator bills separately. That is not included.")
        if not after.invoice and self.before.shared_kwh:
            yield _("Days that are not shared out yet count at your tariff’s price.")
        for side in (before, after):
            if side.invoice and side.is_estimated:
                yield _("%s rests on an estimated reading.") % side.invoice.number
            if side.invoice and side.invoice.revision:
                yield _("%s is the corrected version.") % side.invoice.number


def _days(side: Priced) -> str:
    return ngettext("%(count)s day", "%(count)s days", side.period.days) % {"count": side.period.days}


def _instead(old: str, new: str) -> str:
    if old == new:
        return pgettext("a figure", "%s as before") % new
    return _("%(new)s instead of %(old)s") % {"old": old, "new": new}


def _with_sign(amount: Decimal) -> str:
    return f"{'+' if amount > 0 else ''}{figures.euro(amount)}"
