"""Tells a customer of a clerk's step, and asks anew for what it has left open.

The caller holds the contract's lock.
"""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import uuid4

from billing.payments import announcing, letters
from billing.payments.account_status import status_of
from billing.payments.deadlines import pay_by
from billing.payments.decisions import decide
from billing.payments.letter_layout import item_data, letter
from billing.payments.models import Way, Why
from common.money import ZERO
from contracts.agreements.models import Contract


def open_now(contract: Contract) -> dict[int, Decimal]:
    return dict(contract.open_items.values_list("pk", "amount"))


def grown_since(contract: Contract, before: dict[int, Decimal]) -> set[int]:
    """The debts that are higher than in an earlier `open_now`."""
    return {pk for pk, amount in open_now(contract).items() if amount > max(before.get(pk, ZERO), ZERO)}


def tell(
    contract: Contract,
    kind: str,
    *,
    on: date,
    asking_for: Collection[int] = (),
    by_transfer: bool = False,
    **data: Any,
) -> None:
    """Sends a letter. Of the entries in `asking_for`, none is overdue before the day that it names."""
    status, deadline = status_of(contract, on=on), pay_by(on)
    announcements, asked, to_pay, debited = [], [], ZERO, ZERO
    for item in (item for item in status.debts if item.pk in asking_for):
        decision = decide(status, item)
        if decision.why == Why.PLAN:
            continue
        if decision.way == Way.DEBIT and not by_transfer:
            debited += ZERO if decision.waits_for else item.amount
            if not decision.is_announced:
                announcements.append(announcing.about_item(item, Way.DEBIT, on=on, due_on=None))
        elif decision.waits_for:
            announcements.append(announcing.about_item(item, Way.TRANSFER, on=on, due_on=None))
        else:
            due_on = max(deadline, item.due_on)
            announcements.append(announcing.about_item(item, Way.TRANSFER, on=on, due_on=due_on))
            asked.append(item_data(item.entry, item.amount, due_on))
            to_pay += item.amount
    announcing.record(announcements)
    shown = {"items": asked, "to_pay": to_pay, "debited_again": debited, "deadline": deadline}
    letters.send([letter(kind, uuid4().hex, contract, **shown, **data)], on=on)
