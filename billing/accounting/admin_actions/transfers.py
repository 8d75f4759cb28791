from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting import transfers
from billing.accounting.admin_actions.base import AccountStep, ChoosingForm, EntryForm, choices_of
from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from common.framework.formats import euro
from common.framework.forms import NumberField
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, message
from common.money import total
from contracts.agreements.models import Contract


class _TransferForm(ChoosingForm):
    chosen = forms.TypedChoiceField(label=_("To contract"), coerce=int)
    amount = NumberField(
        label=_("Amount in euros"), max_digits=9, decimal_places=2, min_value=Decimal("0.01")
    )


class Transfer(AccountStep):
    slug = "transfer"
    title = _("Move credit to another contract")
    intro = _("It pays what is open there. The rest stays there as a credit.")
    permission = "billing.add_ledgerentry"
    form_class = _TransferForm
    way_back = Undo("undo-transfer")

    def _credit(self) -> Decimal:
        return -total(item.amount for item in transfers.free_credits(self.target, on=self.today))

    def _to(self, data: dict[str, Any]) -> Contract:
        return Contract.including_void.get(pk=data["chosen"])

    def applies(self) -> bool:
        has_credit = self.target.open_items.filter(amount__lt=0).exists()
        return has_credit and transfers.other_contracts(self.target).exists() and self._credit() > 0

    def form_options(self) -> dict[str, Any]:
        others = transfers.other_contracts(self.target).select_related("supplier")
        choices = [(c.pk, f"{c.number}, {c.supplier.name}: {euro(ledger.balance(c))}") for c in others]
        return {"choices": choices, "initial": {"amount": self._credit()}}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if (to := self._to(data)).supplier_id != self.target.supplier_id:
            yield message(
                "%(contract)s is with another supplier. That needs the customer's consent, and "
                "%(one)s then owes the amount to %(other)s.",
                contract=to.number,
                one=self.target.supplier.name,
                other=to.supplier.name,
            )

    def _transfer(self, data: dict[str, Any]) -> LedgerEntry:
        return transfers.transfer(self.target, self._to(data), amount=data["amount"], on=self.today)

    def preview(self, data: dict[str, Any]) -> str:
        return self.effect([self.target, self._to(data)], lambda: self._transfer(data))

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(entry=self._transfer(data).pk)
        self.concerns(to := self._to(data))
        shown = {"amount": euro(data["amount"]), "one": self.target.number, "other": to.number}
        return gettext("%(amount)s moved from %(one)s to %(other)s.") % shown


class UndoTransfer(AccountStep):
    slug = "undo-transfer"
    title = _("Take back a transfer between contracts")
    permission = Transfer.permission
    form_class = EntryForm
    way_back = TAKES_BACK

    def _entries(self) -> QuerySet[LedgerEntry]:
        entries, pk = transfers.standing(self.target), self.remembered("entry")
        return entries.filter(pk=pk) if pk else entries

    def applies(self) -> bool:
        return self._entries().exists()

    def form_options(self) -> dict[str, Any]:
        return {"choices": choices_of((entry, entry.amount) for entry in self._entries())}

    def preview(self, data: dict[str, Any]) -> str:
        entry = self.target.entries.get(pk=data["chosen"])
        contracts = [side.contract for side in transfers.both_sides(entry)]
        return self.effect(contracts, lambda: transfers.take_back(entry, on=self.today))

    def perform(self, data: dict[str, Any]) -> str:
        transfers.take_back(entry := self.target.entries.get(pk=data["chosen"]), on=self.today)
        self.concerns(*(side.contract for side in transfers.both_sides(entry)))
        return self.recorded()
