"""A contract's dated values and promises, in words."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.utils.translation import gettext as _

from common.framework import formats
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import Terms
from contracts.tariffs.models import Direction
from contracts.tariffs.models.promises import PROMISED


def describe(row: Any, name: str) -> str:
    """One field of a row, as "label: value"."""
    field, value = row._meta.get_field(name), getattr(row, name)
    if field.choices:
        value = dict(field.flatchoices)[value]
    elif isinstance(value, bool):
        value = _("yes") if value else _("no")
    elif isinstance(value, Decimal):
        value = formats.number(value)
    elif isinstance(value, date):
        value = formats.short_date(value)
    return f"{field.verbose_name}: {'–' if value is None else value}"


def values_by_day(contract: Contract) -> list[tuple[date, list[str]]]:
    """The grid and feed-in values at the start, and each later change to them or to the metering point."""
    is_feed_in = contract.metering_point.direction == Direction.FEED_IN
    names = [name for name in TermsChange.ALSO_ON_CONTRACT if (name != "grid") == is_feed_in]
    days = {contract.start: {n: describe(contract, n) for n in names if getattr(contract, n) is not None}}
    for change in contract.changes.all():
        for name in (name for name in change.names if name in names):
            days.setdefault(change.valid_from, {})[name] = describe(change, name)
    for at_point in contract.metering_point.all_changes:
        if contract.start < at_point.valid_from < contract.period.stop:
            days.setdefault(at_point.valid_from, {}).update(
                {n: describe(at_point, n) for n in at_point.names}
            )
    return [(day, list(days[day].values())) for day in sorted(days)]


def without_repeats(timeline: Sequence[Terms]) -> list[Terms]:
    """Leaves out the days on which only values change that `values_by_day` shows."""
    shown = attrgetter("tariff_id", "billing", "e_communication", "direct_debit", "kombi", "mandate_id")
    return [next(alike) for _values, alike in groupby(timeline, key=shown)]


def promised(contract: Contract) -> Iterator[str]:
    """The terms that the contract was signed with, without those that are empty."""
    promise = promised_on(contract, contract.start)
    for name in PROMISED:
        if getattr(promise, name) and (name != "successor_after_months" or promise.successor_id):
            yield describe(promise, name)
