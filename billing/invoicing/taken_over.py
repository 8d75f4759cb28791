"""Spreads the sum of the instalments that another system has requested over the months that they were for."""

from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from common.money import ZERO, vat_contained
from common.periods import Period, month_start


class Share(NamedTuple):
    towards: date
    amount: Decimal
    vat: Decimal


def monthly_shares(
    so_far: Decimal, *, open_from: date, taken_over_on: date, end: date | None, instalment: Decimal | None
) -> list[Share]:
    """Equal shares, oldest first, that add up to `so_far` and to the VAT in it.

    They are for the months before that of the take-over, up to the contract's end. If the sum is a
    smaller number of whole instalments, they are for that many months.
    """
    stop = min(month_start(taken_over_on), month_start(end, 1)) if end else month_start(taken_over_on)
    months = [month.start for month in Period(open_from, stop).months()] if open_from < stop else [open_from]
    count = int(so_far / instalment) if instalment and not so_far % instalment else None
    if open_from.day > 1 and len(months) > (count or 1):
        del months[0]  # that month's instalment was requested in the days that are billed
    months = months[:count]
    each = (so_far / len(months)).quantize(Decimal("0.01"), ROUND_DOWN)
    shares, before = [], ZERO
    for month in months:
        amount = so_far - before if month == months[-1] else each
        shares.append(Share(month, amount, vat_contained(before + amount) - vat_contained(before)))
        before += amount
    return [share for share in shares if share.amount]
