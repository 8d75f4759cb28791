"""What a clerk decides about a bank transaction."""

from typing import Any, ClassVar

from django.db.models import Max
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments import assigning, batch_reversals, forms, reversals
from billing.payments.access import staff_member
from billing.payments.admin_actions.base import effect_on, fact, tried_out
from billing.payments.models import BankTransaction
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo, WayBack
from common.messages import RefusedError, message
from contracts.agreements.models import Contract


class QueueStep(Step[BankTransaction]):
    permission = "payments.change_banktransaction"
    way_back: ClassVar[WayBack] = Undo("reopen")

    def applies(self) -> bool:
        return self.target.state == BankTransaction.State.OPEN and self.target.in_euros

    def details(self) -> str:
        return render_to_string("billing/payments/admin/transaction.html", {"transaction": self.target})


class _Booking(QueueStep):
    """Its preview shows whose accounts it reaches, and so does their history."""

    has_preview = True

    def book(self, data: dict[str, Any]) -> str:
        raise NotImplementedError

    def _book(self, data: dict[str, Any]) -> tuple[str, list[Contract]]:
        last = self.target.bookings.aggregate(pk=Max("pk", default=0))["pk"]
        result = self.book(data)
        reached = self.target.bookings.filter(pk__gt=last).values("entry__contract")
        return result, list(Contract.including_void.filter(pk__in=reached).order_by("pk"))

    def preview(self, data: dict[str, Any]) -> str:
        with tried_out():
            contracts = self._book(data)[1]
        self.target.refresh_from_db()
        shown = effect_on(contracts, lambda: self.book(data), on=self.today) if contracts else ""
        self.target.refresh_from_db()
        return shown or format_html("<p>{}</p>", gettext("No contract's account changes."))

    def perform(self, data: dict[str, Any]) -> str:
        result, contracts = self._book(data)
        self.remember(last_booking=self.target.bookings.aggregate(pk=Max("pk"))["pk"])
        if len(contracts) <= forms.MOST_SHARES:  # a whole batch is shown on its transaction alone
            self.concerns(*contracts)
        return result


class Assign(_Booking):
    slug = "assign"
    title = _("Assign to a contract")
    form_class = forms.AssignForm

    def form_options(self) -> dict[str, Any]:
        return {"suggestions": [(s.contract.pk, _described(s)) for s in assigning.suggestions(self.target)]}

    def book(self, data: dict[str, Any]) -> str:
        assigning.assign(
            self.target, {data["contract"]: abs(self.target.amount)}, by=staff_member(self.request)
        )
        return gettext("It is booked on contract %s.") % str(data["contract"])


def _described(suggestion: assigning.Suggestion) -> str:
    return gettext("%(contract)s, %(customer)s, balance %(balance)s: %(reasons)s") % {
        "contract": suggestion.contract,
        "customer": suggestion.contract.customer.name,
        "balance": formats.euro(suggestion.balance),
        "reasons": ", ".join(map(formats.translated, suggestion.reasons)),
    }


class Split(_Booking):
    slug = "split"
    title = _("Split among contracts")
    form_class = forms.SplitForm

    def book(self, data: dict[str, Any]) -> str:
        assigning.assign(self.target, data["shares"], by=staff_member(self.request))
        return gettext("It is booked.")


class AssignToOrder(_Booking):
    slug = "order"
    title = _("Assign to an order")
    intro = _("If this is one of our debits or transfers, or its return, and the bank has not said which.")
    form_class = forms.OrderForm

    def book(self, data: dict[str, Any]) -> str:
        assigning.assign_to_order(self.target, data["order"], by=staff_member(self.request))
        return gettext("It is booked.")


class AssignAsReversal(_Booking):
    slug = "reversal"
    title = _("Assign as a reversal")
    intro = _("If the bank has taken an earlier transaction back. What was booked from that is undone.")
    form_class = forms.ReversalForm

    def applies(self) -> bool:
        may_be_one = self.target.is_return or self.target.amount < 0
        return super().applies() and may_be_one and reversals.candidates(self.target).exists()

    def form_options(self) -> dict[str, Any]:
        return {"offered": reversals.likely(self.target)}

    def book(self, data: dict[str, Any]) -> str:
        assigning.assign_as_reversal(self.target, data["original"], by=staff_member(self.request))
        return gettext("It is booked.")


class AssignToBatch(_Booking):
    slug = "batch"
    title = _("Assign as the reversal of a batch")
    intro = _("If the bank has taken back a whole batch in one sum. Its items go into the next file.")
    form_class = forms.BatchForm

    def applies(self) -> bool:
        return super().applies() and any(batch_reversals.candidates(self.target))

    def form_options(self) -> dict[str, Any]:
        return {"offered": list(batch_reversals.candidates(self.target))}

    def book(self, data: dict[str, Any]) -> str:
        assigning.assign_to_batch(self.target, data["batch"], by=staff_member(self.request))
        return gettext("It is booked.")


class MatchAgain(_Booking):
    slug = "match"
    title = _("Match again")
    intro = _("After the contract was entered, or a rejected order was taken out of its file.")

    def book(self, data: dict[str, Any]) -> str:
        if not assigning.match_again(self.target):
            raise RefusedError(message("It still matches nothing."))
        return gettext("It is booked.")


class SetAside(QueueStep):
    slug = "set-aside"
    title = _("Set aside")
    intro = _("For what concerns no contract. Nothing is booked.")
    form_class = forms.NoteForm

    def applies(self) -> bool:
        return self.target.state == BankTransaction.State.OPEN

    def perform(self, data: dict[str, Any]) -> str:
        assigning.set_aside(self.target, note=data["note"], by=staff_member(self.request))
        return gettext("It is set aside.")


class Reopen(_Booking):
    slug = "reopen"
    title = _("Put back into the queue")
    intro = _("What was booked is reversed, and the items that it paid are open again.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        last = fact(self, "last_booking")
        if last and self.target.bookings.filter(pk__gt=last).exists():  # it was booked anew since
            return False
        return assigning.can_reopen(self.target)

    def book(self, data: dict[str, Any]) -> str:
        assigning.reopen(self.target, on=self.today, by=staff_member(self.request))
        return gettext("It waits to be assigned again.")
