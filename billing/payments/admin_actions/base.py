"""What the steps on a contract's account share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Max
from django.template.loader import render_to_string
from django.utils.translation import gettext

from billing.invoicing import ledger
from billing.invoicing.models import OpenItem
from billing.payments.labels import entry_label
from billing.payments.models import Order
from billing.payments.open_items import open_amounts
from common.framework.admin_actions import Step
from common.money import ZERO, total
from contracts.agreements.models import Contract
from contracts.document_store.models import Document

T = TypeVar("T")

_MOST_CONTRACTS = 6


def table(heading: str, rows: Sequence[tuple[object, date, Decimal]]) -> str:
    context = {"heading": heading, "rows": rows, "total": total(amount for *_rest, amount in rows)}
    return render_to_string("billing/payments/admin/amounts.html", context)


def item_table(items: Sequence[OpenItem]) -> str:
    return table(gettext("Open item"), [(entry_label(i.entry), i.due_on, i.amount) for i in items])


def fact(step: Step[Any], name: str) -> Any:
    """Of the step that is being taken back. None for a step that was opened from the menu."""
    return step.taking_back.facts.get(name) if step.taking_back else None


@contextmanager
def tried_out() -> Iterator[None]:
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def effect_on(contracts: Sequence[Contract], action: Callable[[], object], *, on: date) -> str:
    """Shows what `action` does to these accounts, by doing it and taking it back."""
    shown, ids = contracts[:_MOST_CONTRACTS], [contract.pk for contract in contracts[:_MOST_CONTRACTS]]
    documents = Document.objects.filter(contract__in=ids)
    before, last = ledger.balances(ids), documents.aggregate(pk=Max("pk", default=0))["pk"]
    ordered = list(Order.objects.filter(contract__in=ids, state=Order.State.SUBMITTED).values_list("pk"))
    with tried_out():
        action()
        after, amounts = ledger.balances(ids), open_amounts(ids, on=on)
        dropped = Order.objects.filter(pk__in=[pk for (pk,) in ordered], state=Order.State.WITHDRAWN)
        accounts = [
            {
                "contract": contract,
                "before": before.get(contract.pk, ZERO),
                "after": after.get(contract.pk, ZERO),
                "amounts": [amount for amount in amounts if amount.entry.contract_id == contract.pk],
                "dropped": [abs(order.amount) for order in dropped.filter(contract=contract).order_by("pk")],
                "letters": documents.filter(contract=contract, pk__gt=last).order_by("pk"),
            }
            for contract in shown
        ]
        context = {"accounts": accounts, "more": len(contracts) - len(shown)}
        return render_to_string("billing/payments/admin/effect.html", context)


class AccountStep(Step[T]):
    """Its preview shows balance, open items and letters as they will be."""

    has_preview = True

    def contracts(self, data: dict[str, Any]) -> Sequence[Contract]:
        target: Any = self.target
        return [target if isinstance(target, Contract) else target.contract]

    def preview(self, data: dict[str, Any]) -> str:
        target: Any = self.target
        try:
            return effect_on(self.contracts(data), lambda: self.perform(data), on=self.today)
        finally:
            target.refresh_from_db()
