"""Steps that post an entry by hand, and the one that cancels it."""

from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.payments import forms, goodwill, operations
from billing.payments.access import staff_member
from billing.payments.admin_actions.base import AccountStep, fact
from billing.payments.models import CreditRequest, Order
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import Final, Undo
from common.messages import Message, RefusedError, message
from contracts.agreements.models import Contract
from contracts.tariffs.models import Direction


class RecordCash(Step[Contract]):
    slug = "cash-payment"
    title = _("Record a cash payment")
    permission = "billing.add_ledgerentry"
    form_class = forms.CashForm
    way_back = Undo("cancel-entry")

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": self.today}, "balance": ledger.balance(self.target)}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if doubt := operations.doubt_about_cash(self.target, data["amount"]):
            yield doubt

    def perform(self, data: dict[str, Any]) -> str:
        if data["day"] > self.today:
            raise RefusedError(message("That day is still to come."))
        debits = self.target.orders.filter(state=Order.State.SUBMITTED, amount__gt=0)
        before = debits.count()
        entry = operations.record_cash(
            self.target, amount=data["amount"], receipt=data["receipt"], on=data["day"], entered_on=self.today
        )
        self.remember(entry=entry.pk)
        if (left := debits.count()) < before:
            messages.info(self.request, gettext("The debit for it was taken out of its SEPA file."))
        elif left and debits.filter(file__fetched_at__isnull=False).exists():
            messages.warning(
                self.request, gettext("A debit is with the bank already, and will still be made.")
            )
        return gettext("It is recorded. The balance is now %s.") % formats.euro(ledger.balance(self.target))


class Charge(AccountStep[Contract]):
    slug = "charge"
    title = _("Charge an amount")
    permission = "billing.add_ledgerentry"
    intro = _("For what the customer owes and no invoice shows, such as a cost that is passed on.")
    form_class = forms.ChargeForm
    way_back = Undo("cancel-entry")

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"has_vat": self.target.metering_point.direction == Direction.SUPPLY}}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if data["amount"] > (limit := settings.GOODWILL_APPROVAL_LIMIT):
            yield message("This is more than %(limit)s. Please check the amount.", limit=formats.euro(limit))

    def perform(self, data: dict[str, Any]) -> str:
        entry = goodwill.charge(self.target, on=self.today, **data | {"key": data["key"].hex})
        self.remember(key=entry.key)
        return gettext("%s was charged, and the customer gets a letter.") % formats.euro(entry.amount)


class CancelEntry(AccountStep[Contract]):
    slug = "cancel-entry"
    title = _("Cancel a credit, fee or cash payment")
    permission = "billing.add_ledgerentry"
    intro = _("A reversing entry is posted, with the same VAT. What the entry had paid is open again.")
    form_class = forms.CancelForm
    way_back = Final(_("Enter the credit or the payment again, or charge the fee's amount."), False)
    is_for_void_contracts = True

    def _entries(self) -> QuerySet[LedgerEntry]:
        entries = operations.cancellable(self.target)
        if not self.taking_back:
            return entries
        return entries.filter(Q(key=fact(self, "key") or "") | Q(pk=fact(self, "entry")))

    def _waiting(self) -> CreditRequest | None:
        """The credit to take back may not have reached the ledger yet."""
        key = fact(self, "key")
        return goodwill.waiting().filter(contract=self.target, key=key).first() if key else None

    def applies(self) -> bool:
        return self._entries().exists() or self._waiting() is not None

    def form_options(self) -> dict[str, Any]:
        if not self.taking_back:
            return {"entries": self._entries()}
        initial = {"entry": self._entries().first(), "reason": gettext("Entered by mistake")}
        return {"entries": None if self._waiting() else self._entries(), "initial": initial}

    def perform(self, data: dict[str, Any]) -> str:
        if "entry" in data:
            operations.cancel(data["entry"], reason=data["reason"], on=self.today)
        elif request := self._waiting():
            goodwill.decline(request, on=self.today, by=staff_member(self.request))
        else:
            raise RefusedError(message("This credit is decided already."))
        return gettext("It is recorded. The balance is now %s.") % formats.euro(ledger.balance(self.target))
