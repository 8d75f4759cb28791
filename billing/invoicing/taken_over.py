"""What a contract brings from another system: a balance, and instalments spread over their months."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from django.utils import timezone

from billing.invoicing import ledger
from billing.invoicing.models import InstalmentPlan, LedgerEntry
from common.money import ZERO, total, vat_contained
from common.periods import Period, month_start
from contracts.agreements.models import Contract

_Kind = LedgerEntry.Kind


class Figures(NamedTuple):
    """The balance has the instalments in it already, paid or not."""

    opening_balance: Decimal = ZERO
    instalments_so_far: Decimal = ZERO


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


def figures_of(contract: Contract) -> Figures:
    entries = _entries(contract)
    return Figures(total(e.amount for e in entries), total(e.amount for e in entries if e.towards))


def set_figures(contract: Contract, figures: Figures, *, on: date) -> None:
    """Posts what each month, and the rest of the balance, lack or have too much. Hold the contract's lock.

    An invoice that has deducted such a month needs correcting afterwards.
    """
    posted = _entries(contract)
    amounts: dict[date | None, Decimal] = defaultdict(Decimal)
    vats: dict[date | None, Decimal] = defaultdict(Decimal)
    amounts[None] = figures.opening_balance - figures.instalments_so_far
    for share in _shares(contract, figures.instalments_so_far, posted):
        amounts[share.towards], vats[share.towards] = share.amount, share.vat
    for entry in posted:
        amounts[entry.towards] -= entry.amount
        vats[entry.towards] -= entry.vat
    differences = [(towards, amount) for towards, amount in amounts.items() if amount or vats[towards]]
    ledger.post(
        [
            LedgerEntry(
                contract=contract,
                kind=(kind := _Kind.OPENING_INSTALMENTS if towards else _Kind.OPENING),
                key=f"{kind}:{contract.pk}:mended-{number}",
                day=on,
                due_on=on,
                amount=amount,
                vat=vats[towards],
                towards=towards,
                reference=f"{contract.number} {towards:%m/%Y}" if towards else contract.number,
            )
            for number, (towards, amount) in enumerate(differences, start=len(posted))
        ]
    )


def _entries(contract: Contract) -> list[LedgerEntry]:
    return list(contract.entries.filter(kind__in=[_Kind.OPENING, _Kind.OPENING_INSTALMENTS]).order_by("pk"))


def _shares(contract: Contract, so_far: Decimal, posted: list[LedgerEntry]) -> Iterator[Share]:
    if not so_far:
        return
    plan = contract.plans.filter(reason=InstalmentPlan.Reason.IMPORTED).first()
    created = contract.history.order_by("history_id").values_list("history_date", flat=True).first()
    yield from monthly_shares(
        so_far,
        open_from=contract.open_from,
        taken_over_on=plan.set_on if plan else posted[0].day if posted else timezone.localdate(created),
        end=contract.end,
        instalment=plan.amount if plan else None,
    )
