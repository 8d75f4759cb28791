"""The steps on a contract's page."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import ledger
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import dunning, forms, letters, mandates, operations, ordering, plans
from billing.payments.access import staff_member
from billing.payments.account_status import disputes_in_force, status_of
from billing.payments.decisions import decide
from billing.payments.models import Order
from common.framework import formats
from common.framework.admin_actions import Step
from common.messages import RefusedError, message, refuse_if_any
from common.money import total
from contracts.agreements.models import Contract


def _table(heading: str, rows: Sequence[tuple[object, date, Decimal]]) -> str:
    context = {"heading": heading, "rows": rows, "total": total(amount for *_rest, amount in rows)}
    return render_to_string("billing/payments/admin/amounts.html", context)


def _item_table(items: Sequence[OpenItem]) -> str:
    return _table(gettext("Open item"), [(item.entry, item.due_on, item.amount) for item in items])


class ChangeAccount(Step[Contract]):
    slug = "bank-account"
    title = _("Change bank account")
    permission = "contracts.add_mandate"
    intro = _("The new account counts from today. The customer gets a confirmation.")
    form_class = forms.AccountForm

    def form_options(self) -> dict[str, Any]:
        standing = status_of(self.target, on=self.today)
        holder = standing.mandate.holder if standing.mandate else self.target.customer.name
        return {"initial": {"holder": holder, "direct_debit": standing.direct_debit}}

    def perform(self, data: dict[str, Any]) -> str:
        mandate = mandates.change_account(self.target, on=self.today, **data)
        if not mandate.allows_debit:
            return gettext("The account is changed. It takes credits only.")
        return gettext("The account is changed. Its mandate is %s.") % mandate.reference


class GrantPlan(Step[Contract]):
    slug = "payment-plan"
    title = _("Grant a payment plan")
    permission = "payments.add_paymentplan"
    intro = _("The customer has a right to it and chooses the length. It is free, and stops dunning.")
    form_class = forms.PlanForm
    has_preview = True

    def applies(self) -> bool:
        return self.target.open_items.filter(amount__gt=0).exists()

    def details(self) -> str:
        try:
            offer = plans.offer(self.target, on=self.today)
        except RefusedError as refusal:
            return format_html('<p class="errornote">{}</p>', formats.translated(refusal.reason))
        if not (sent := offer.with_the_bank):
            return _item_table(offer.items)
        note = gettext("A debit of %s is with the bank and cannot be stopped. It counts towards the parts.")
        return format_html(
            '{}<p class="attention">{}</p>', _item_table(offer.items), note % formats.euro(sent)
        )

    def form_options(self) -> dict[str, Any]:
        return {
            "is_debited": status_of(self.target, on=self.today).is_debited,
            "initial": {"first_due": self.today + PAYMENT_TERM, "by_debit": True},
        }

    def preview(self, data: dict[str, Any]) -> str:
        offer = plans.offer(self.target, on=self.today)
        rates = offer.rates(
            data["months"], first_due=data["first_due"], justified=bool(data["justification"])
        )
        rows = [(number, rate.due_on, rate.amount) for number, rate in enumerate(rates, 1)]
        return _table(gettext("Monthly part"), rows)

    def perform(self, data: dict[str, Any]) -> str:
        plan = plans.grant(self.target, on=self.today, by=staff_member(self.request), **data)
        return gettext("The payment plan for %s is granted, and the customer gets a letter.") % formats.euro(
            plan.total
        )


class Block(Step[Contract]):
    slug = "dunning-block"
    title = _("Block dunning")
    permission = "payments.add_dispute"
    intro = _("What is disputed is neither debited nor dunned. Afterwards dunning begins anew.")
    form_class = forms.BlockForm

    def form_options(self) -> dict[str, Any]:
        owed: QuerySet[LedgerEntry] = self.target.entries.named().filter(open_item__amount__gt=0)
        return {"entries": owed.select_related("open_item").order_by("due_on", "pk")}

    def perform(self, data: dict[str, Any]) -> str:
        operations.block(self.target, on=self.today, by=staff_member(self.request), **data)
        return gettext("The block is in force.")


class LiftBlocks(Step[Contract]):
    slug = "lift-dunning-block"
    title = _("Lift the dunning block")
    permission = "payments.change_dispute"
    intro = _("What was blocked is debited and dunned again.")

    def applies(self) -> bool:
        return disputes_in_force(self.today).filter(contract=self.target).exists()

    def perform(self, data: dict[str, Any]) -> str:
        for dispute in self.target.disputes.all():
            operations.lift(dispute, on=self.today)
        return gettext("The block is lifted.")


class RecordCash(Step[Contract]):
    slug = "cash-payment"
    title = _("Record a cash payment")
    permission = "billing.add_ledgerentry"
    form_class = forms.CashForm

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": self.today}}

    def perform(self, data: dict[str, Any]) -> str:
        if data["day"] > self.today:
            raise RefusedError(message("That day is still to come."))
        debits = self.target.orders.filter(state=Order.State.SUBMITTED, amount__gt=0)
        before = debits.count()
        operations.record_cash(self.target, amount=data["amount"], receipt=data["receipt"], on=data["day"])
        if (left := debits.count()) < before:
            messages.info(self.request, gettext("The debit for it was taken out of its SEPA file."))
        elif left and debits.filter(file__fetched_at__isnull=False).exists():
            messages.warning(
                self.request, gettext("A debit is with the bank already, and will still be made.")
            )
        return gettext("It is recorded. The balance is now %s.") % formats.euro(ledger.balance(self.target))


class CancelEntry(Step[Contract]):
    slug = "cancel-entry"
    title = _("Cancel a fee or cash payment")
    permission = "billing.add_ledgerentry"
    form_class = forms.CancelForm

    def applies(self) -> bool:
        return operations.cancellable(self.target).exists()

    def form_options(self) -> dict[str, Any]:
        return {"entries": operations.cancellable(self.target)}

    def perform(self, data: dict[str, Any]) -> str:
        operations.cancel(data["entry"], reason=data["reason"], on=self.today)
        return gettext("It is recorded. The balance is now %s.") % formats.euro(ledger.balance(self.target))


class DebitInstead(Step[Contract]):
    slug = "debit-instead"
    title = _("Debit what is open")
    permission = "contracts.change_mandate"
    intro = _("The customer was asked to transfer this. Debit it only at their wish. They get a notice.")

    def applies(self) -> bool:
        return bool(operations.asked_for_by_transfer(self.target, on=self.today))

    def details(self) -> str:
        return _item_table(operations.asked_for_by_transfer(self.target, on=self.today))

    def perform(self, data: dict[str, Any]) -> str:
        operations.debit_instead(self.target, on=self.today)
        return gettext("The next run debits it.")


class PayOutCredit(Step[Contract]):
    slug = "pay-out"
    title = _("Pay out the credit")
    permission = "payments.add_paymentfile"
    intro = _("Makes a transfer file for this contract's whole credit now.")

    def applies(self) -> bool:
        return self._credits().exists()

    def details(self) -> str:
        return _item_table(list(self._credits().select_related("entry__invoice")))

    def _credits(self) -> QuerySet[OpenItem]:
        return self.target.open_items.filter(amount__lt=0, in_transit=False)

    def perform(self, data: dict[str, Any]) -> str:
        outcome = ordering.pay_out(
            due_by=ordering.usual_day(self.today), today=self.today, only=[self.target.pk]
        )
        refuse_if_any(outcome.warnings)
        if not outcome.files:
            status = status_of(self.target, on=self.today)
            waits = [
                decide(status, item, on_request=True).waits_for for item in status.items if item.amount < 0
            ]
            cause = next((wait.label for wait in waits if wait), gettext("there is no credit"))
            raise RefusedError(message("Nothing can be paid out now: %(cause)s.", cause=str(cause)))
        return gettext("The SEPA file %s is ready for the bank.") % outcome.files[0]


class EndForArrears(Step[Contract]):
    slug = "end-for-arrears"
    title = _("End for arrears")
    permission = "payments.change_dunningcase"
    intro = _(
        "Both reminders have run out. Check first that no payment waits to be assigned. The customer is told "
        "by registered letter, and loses deferred free days."
    )
    button = _("End the contract")
    form_class = forms.ArrearsForm

    def applies(self) -> bool:
        return dunning.exhausted_case(self.target, on=self.today) is not None

    def details(self) -> str:
        items = dunning.overdue(status_of(self.target, on=self.today), on=self.today)
        return _item_table(items)

    def form_options(self) -> dict[str, Any]:
        left = letters.reminders_left(dunning.open_cases().filter(contract=self.target), on=self.today)
        posted_on = next(iter(left.values()), None)
        return {"initial": {"posted_on": posted_on, "last_day": dunning.earliest_last_day(self.today)}}

    def perform(self, data: dict[str, Any]) -> str:
        dunning.end_for_arrears(self.target, on=self.today, by=staff_member(self.request), **data)
        return gettext("The contract ends on %s.") % formats.short_date(data["last_day"])


CONTRACT_STEPS: list[type[Step[Contract]]] = [
    ChangeAccount,
    GrantPlan,
    Block,
    LiftBlocks,
    RecordCash,
    CancelEntry,
    DebitInstead,
    PayOutCredit,
    EndForArrears,
]
