"""What the steps on a contract's account share."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.db import transaction
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting.admin_actions.tables import table
from billing.invoicing import ledger, write_offs
from billing.invoicing.models import LedgerEntry
from billing.payments.models import Order
from common.framework.admin_actions import Step
from common.framework.formats import euro, short_date
from common.money import total
from contracts.agreements.models import Contract


class ChoosingForm(forms.Form):
    """Its field `chosen` offers rows by their id."""

    def __init__(self, *args: Any, choices: Sequence[tuple[int, str]], **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["chosen"]
        field.choices = choices
        self.initial = {"chosen": self.preselected([pk for pk, _label in choices]), **self.initial}

    def preselected(self, ids: list[int]) -> object:
        return ids[0] if ids else None


class EntryForm(ChoosingForm):
    chosen = forms.TypedChoiceField(label=_("Entry"), coerce=int)


class ItemsForm(ChoosingForm):
    chosen = forms.TypedMultipleChoiceField(label=_("Items"), coerce=int, widget=forms.CheckboxSelectMultiple)

    def preselected(self, ids: list[int]) -> object:
        return ids


def choices_of(amounts: Iterable[tuple[LedgerEntry, Decimal]]) -> list[tuple[int, str]]:
    return [(entry.pk, f"{short_date(entry.day)}, {entry}: {euro(amount)}") for entry, amount in amounts]


class _State(NamedTuple):
    balance: Decimal
    written_off: Decimal
    orders: int


def _state(contract: Contract) -> _State:
    written_off = total(-entry.amount for entry in write_offs.standing([contract.pk]))
    orders = contract.orders.filter(state=Order.State.SUBMITTED).count()
    return _State(ledger.balance(contract), written_off, orders)


class AccountStep(Step[Contract]):
    permission = "accounting.give_up_claims"
    has_preview = True
    is_for_void_contracts = True  # money may be left on one

    def remembered(self, name: str) -> Any:
        """Of the step that this one takes back. None if it was opened from the menu."""
        return self.taking_back.facts.get(name) if self.taking_back else None

    def effect(
        self, contracts: Sequence[Contract], act: Callable[[], object], notes: Iterable[str] = ()
    ) -> str:
        """Tries `act`, and shows the balances before and after, with what it sets off."""
        before = [_state(contract) for contract in contracts]
        with transaction.atomic():
            act()
            after = [_state(contract) for contract in contracts]
            transaction.set_rollback(True)
        rows, notes = [], list(notes)
        for contract, old, new in zip(contracts, before, after, strict=True):
            rows.append((gettext("Balance") + f" {contract.number}", old.balance, new.balance))
            if old.written_off != new.written_off:
                rows.append(
                    (gettext("Written off") + f" {contract.number}", old.written_off, new.written_off)
                )
            if new.orders < old.orders:
                notes.append(gettext("An order for %s is taken out of its SEPA file.") % contract.number)
        headings = [gettext("In euros"), gettext("Now"), gettext("Afterwards")]
        return table(headings, rows, title=gettext("What this does to the account"), notes=notes)

    def recorded(self) -> str:
        return gettext("It is recorded. The balance is now %s.") % euro(ledger.balance(self.target))
