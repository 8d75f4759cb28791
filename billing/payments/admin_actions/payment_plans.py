"""Steps that grant, change and end a payment plan."""

from typing import Any

from django.db.models import QuerySet
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.drafting import PAYMENT_TERM
from billing.payments import forms, plan_changes, plans
from billing.payments.access import staff_member
from billing.payments.account_status import status_of
from billing.payments.admin_actions.base import AccountStep, fact, item_table, table
from billing.payments.models import PaymentPlan
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import RefusedError, message
from contracts.agreements.models import Contract


class GrantPlan(Step[Contract]):
    slug = "payment-plan"
    title = _("Grant a payment plan")
    permission = "payments.add_paymentplan"
    intro = _("The customer has a right to it and chooses the length. It is free, and stops dunning.")
    form_class = forms.PlanForm
    has_preview = True
    way_back = Undo("end-payment-plan")

    def applies(self) -> bool:
        return self.target.open_items.filter(amount__gt=0).exists()

    def offer(self) -> plans.Offer:
        return plans.offer(self.target, on=self.today)

    def grant(self, data: dict[str, Any]) -> PaymentPlan:
        return plans.grant(self.target, on=self.today, by=staff_member(self.request), **data)

    def details(self) -> str:
        try:
            offer = self.offer()
        except RefusedError as refusal:
            return format_html('<p class="errornote">{}</p>', formats.translated(refusal.reason))
        if not (sent := offer.with_the_bank):
            return item_table(offer.items)
        note = gettext("A debit of %s is with the bank and cannot be stopped. It counts towards the parts.")
        return format_html(
            '{}<p class="attention">{}</p>', item_table(offer.items), note % formats.euro(sent)
        )

    def form_options(self) -> dict[str, Any]:
        return {
            "is_debited": status_of(self.target, on=self.today).is_debited,
            "initial": {"first_due": self.today + PAYMENT_TERM, "by_debit": True},
        }

    def preview(self, data: dict[str, Any]) -> str:
        offer = self.offer()
        rates = offer.rates(
            data["months"], first_due=data["first_due"], justified=bool(data["justification"])
        )
        rows = [(number, rate.due_on, rate.amount) for number, rate in enumerate(rates, 1)]
        return table(gettext("Monthly part"), rows)

    def perform(self, data: dict[str, Any]) -> str:
        plan = self.grant(data)
        self.remember(plan=plan.pk)
        self.concerns(plan)
        return gettext("The payment plan for %s is granted, and the customer gets a letter.") % formats.euro(
            plan.total
        )


class ChangePlan(GrantPlan):
    slug = "change-payment-plan"
    title = _("Change the payment plan")
    permission = "payments.change_paymentplan"
    intro = _("A new plan spreads what is left, with another length, day or way to pay.")

    def applies(self) -> bool:
        return plan_changes.running(self.target) is not None

    def offer(self) -> plans.Offer:
        return plan_changes.offer_for_the_rest(self.target, on=self.today)

    def grant(self, data: dict[str, Any]) -> PaymentPlan:
        return plan_changes.change(self.target, on=self.today, by=staff_member(self.request), **data)


class EndPlan(AccountStep[Contract]):
    slug = "end-payment-plan"
    title = _("End the payment plan")
    permission = "payments.change_paymentplan"
    intro = _("At the customer's wish, or if it was granted in error. The rest is then asked for at once.")
    form_class = forms.EndPlanForm
    way_back = Undo("resume-payment-plan")

    def _plan(self) -> PaymentPlan | None:
        plan = plan_changes.running(self.target)
        return plan if plan and fact(self, "plan") in (None, plan.pk) else None

    def applies(self) -> bool:
        return self._plan() is not None

    def form_options(self) -> dict[str, Any]:
        return {"is_taken_back": self.taking_back is not None}

    def perform(self, data: dict[str, Any]) -> str:
        if not (plan := self._plan()):
            raise RefusedError(message("No payment plan is running."))
        self.remember(plan=plan.pk)
        self.concerns(plan)
        if data["in_error"]:
            plan_changes.take_back(plan, on=self.today)
            return gettext("The payment plan is taken back, and the customer gets a letter.")
        plan_changes.end(plan, on=self.today)
        return gettext("The payment plan has ended, and the customer gets a letter.")


class ResumePlan(AccountStep[Contract]):
    """Only the history leads here."""

    slug = "resume-payment-plan"
    title = _("Let the payment plan run again")
    permission = "payments.change_paymentplan"
    way_back = TAKES_BACK

    def _plans(self) -> QuerySet[PaymentPlan]:
        return self.target.payment_plans.filter(pk=fact(self, "plan"), state=PaymentPlan.State.ENDED)

    def applies(self) -> bool:
        return self.taking_back is not None and self._plans().exists()

    def perform(self, data: dict[str, Any]) -> str:
        for plan in self._plans():
            plan_changes.resume(plan, on=self.today)
            self.concerns(plan)
        return gettext("The payment plan runs again, and the customer gets a letter.")
