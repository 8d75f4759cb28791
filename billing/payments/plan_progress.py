"""How far a payment plan has come, whatever corrections have done to its invoices."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from billing.invoicing.lineage import Lineage
from billing.invoicing.models import OpenItem
from billing.payments.models import PaymentPlan, PlannedPayment
from common.money import ZERO, total
from common.periods import FOREVER, Period
from contracts.agreements.models import Contract


@dataclass
class Progress:
    """A running payment plan, with what is left of its items.

    `excess` is what corrections have added. It falls due on `excess_due_on`, beside the agreed parts.
    While an invoice of it is cancelled and not yet issued anew, the plan `awaits_invoice`. The parts of
    such `pauses` fall due with the new invoice.
    """

    plan: PaymentPlan
    rates: Sequence[PlannedPayment]
    items: Sequence[OpenItem]
    excess: Decimal
    excess_due_on: date | None = None
    awaits_invoice: bool = False
    pauses: Sequence[Period] = ()

    @property
    def remaining(self) -> Decimal:
        return total(item.amount for item in self.items)

    @property
    def schedule(self) -> list[tuple[date, Decimal]]:
        """What was agreed for each day, earliest first."""
        amounts: dict[date, Decimal] = defaultdict(Decimal)
        for rate in self.rates:
            put_off = (pause.stop for pause in self.pauses if rate.due_on in pause)
            amounts[max(put_off, default=rate.due_on)] += rate.amount
        if self.excess:
            amounts[self.excess_due_on or self.rates[-1].due_on] += self.excess
        return sorted(amounts.items())

    def due_by(self, day: date) -> Decimal:
        """Whatever is paid ahead counts towards the next parts."""
        return max(ZERO, self.remaining - total(amount for due_on, amount in self.schedule if due_on > day))

    def next_rate(self) -> tuple[date, Decimal] | None:
        """The earliest that is not paid in full, and what is left of it."""
        return next(((day, left) for day, _ in self.schedule if (left := self.due_by(day))), None)

    @property
    def in_transit(self) -> bool:
        return any(item.in_transit for item in self.items)


def progress_of(
    plan: PaymentPlan,
    contract: Contract,
    items: Sequence[OpenItem],
    lineage: Lineage,
    invoices: Mapping[int, Any],
) -> Progress:
    """`invoices` are the contract's invoices' entries by id, each with `first_day` and `cancelled_on`."""
    agreed = {entry.pk for entry in plan.items.all()}
    current, since = lineage.current(agreed), lineage.with_successors(agreed) - agreed
    links = [(invoices[old], invoices[new]) for new in since for old in lineage.predecessors(new)]
    replaced = {old.pk for old, _ in links} - since
    added = total(invoices[pk].amount for pk in current & since) - total(
        invoices[pk].amount for pk in replaced
    )
    unreplaced = [invoices[pk] for pk in current if pk in invoices and invoices[pk].cancelled_on]
    last_day = date.min if contract.void else contract.end or FOREVER
    return Progress(
        plan=plan,
        rates=list(plan.rates.all()),
        items=[item for item in items if item.pk in current and item.amount > 0],
        excess=max(ZERO, added),
        excess_due_on=max((invoices[pk].due_on for pk in since), default=None),
        awaits_invoice=any(entry.first_day <= last_day for entry in unreplaced),
        pauses=[Period(old.cancelled_on, new.due_on) for old, new in links if old.cancelled_on < new.day],
    )
