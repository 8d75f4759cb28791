from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting import claims
from billing.accounting.admin_actions.base import AccountStep, ItemsForm, choices_of
from billing.accounting.admin_actions.tables import table
from billing.invoicing import write_offs
from billing.invoicing.lineage import Lineage
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments.account_status import status_of
from common.framework.formats import euro
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, message
from common.money import total


class _WriteOffForm(ItemsForm):
    reason = forms.CharField(
        label=_("Why it cannot be collected"),
        max_length=200,
        help_text=_("For the history and a tax audit. The customer does not see it."),
    )


def _with_their_vat(entries: Sequence[LedgerEntry], title: str) -> str:
    headings = [gettext("Item"), gettext("Amount"), gettext("Net"), gettext("VAT")]
    rows = [(str(e.written_off), -e.amount, e.vat - e.amount, -e.vat) for e in entries]
    return table(headings, rows, title=title, summed=(1, 2, 3))


class WriteOff(AccountStep):
    slug = "write-off"
    title = _("Write off")
    intro = _(
        "For what cannot be collected. The VAT in it is no longer owed; the claim itself is not waived."
    )
    form_class = _WriteOffForm
    way_back = Undo("undo-write-off")

    def _items(self, chosen: Sequence[int] | None = None) -> list[OpenItem]:
        items = claims.free_debts(status_of(self.target, on=self.today))
        return [item for item in items if chosen is None or item.pk in chosen]

    def applies(self) -> bool:
        return self.target.open_items.filter(amount__gt=0).exists() and bool(self._items())

    def form_options(self) -> dict[str, Any]:
        return {"choices": choices_of((item.entry, item.amount) for item in self._items())}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if any(item.due_on >= self.today for item in self._items(data["chosen"])):
            yield message("Not all of this is overdue.")

    def preview(self, data: dict[str, Any]) -> str:
        entries = claims.entries_for(self._items(data["chosen"]), on=self.today)
        notes = [
            gettext("It is no longer debited or dunned, and no letter is sent."),
            gettext("A later payment or credit revives as much as it pays, with its VAT."),
        ]
        effect = self.effect(
            [self.target], lambda: claims.write_off(self.target, data["chosen"], on=self.today), notes
        )
        return _with_their_vat(entries, gettext("Written off")) + effect

    def perform(self, data: dict[str, Any]) -> str:
        entries = claims.write_off(self.target, data["chosen"], on=self.today)
        self.remember(items=data["chosen"])
        amount = euro(-total(entry.amount for entry in entries))
        return gettext("%(amount)s written off: %(reason)s") % {"amount": amount, "reason": data["reason"]}


class UndoWriteOff(AccountStep):
    slug = "undo-write-off"
    title = _("Take back a write-off")
    form_class = ItemsForm
    way_back = TAKES_BACK

    def _standing(self) -> list[LedgerEntry]:
        entries = write_offs.standing([self.target.pk])
        if (items := self.remembered("items")) is not None:
            entries = entries.filter(written_off__in=Lineage([self.target.pk]).current(items))
        return list(entries)

    def applies(self) -> bool:
        return bool(self._standing())

    def form_options(self) -> dict[str, Any]:
        amounts: dict[Any, Decimal] = defaultdict(Decimal)
        for entry in self._standing():
            amounts[entry.written_off] -= entry.amount
        return {"choices": choices_of(amounts.items())}

    def preview(self, data: dict[str, Any]) -> str:
        entries = [entry for entry in self._standing() if entry.written_off_id in data["chosen"]]
        notes = [gettext("It is debited or dunned again, and its VAT is owed again.")]
        effect = self.effect(
            [self.target], lambda: claims.revive(self.target, data["chosen"], on=self.today), notes
        )
        return _with_their_vat(entries, gettext("Owed again")) + effect

    def perform(self, data: dict[str, Any]) -> str:
        claims.revive(self.target, data["chosen"], on=self.today)
        return self.recorded()
