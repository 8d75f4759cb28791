from functools import cached_property

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import instalments
from billing.payments import mandates, plans
from billing.payments.account_status import AccountStatus, status_of
from common.framework.formats import euro, number, short_date
from common.messages import RefusedError, message
from contracts.agreements.models import Mandate
from contracts.tariffs.models import Direction
from web.portal import forms
from web.portal.queries import runs_after
from web.portal.templatetags.portal import masked
from web.portal.views.base import ContractChange, Data, Review


class Instalment(ContractChange):
    template = "web/portal/instalment.html"
    title = _("Change the instalment")
    button = _("Change the instalment")
    form_class = forms.InstalmentForm
    has_review = True

    def check(self) -> None:
        if not self.outlook.pays_instalments:
            raise RefusedError(message("Only a running contract with an annual invoice has instalments."))
        if (day := instalments.next_adjustment(self.contract, on=self.today)) > self.today:
            raise RefusedError(message("You can change it once a quarter, next on %(day)s.", day=day))

    def review(self, data: Data) -> Review:
        plan, suggested = self.outlook.plan, self.outlook.suggested
        estimate = self.outlook.plan_for(data["kwh"]) if data["kwh"] else suggested
        if estimate is None:
            raise RefusedError(
                message("We cannot estimate your cost at the moment. Please get in touch with us.")
            )
        amount = data["amount"] or estimate.amount
        facts = [(gettext("Until now"), euro(plan.amount))] if plan else []
        review = Review(gettext("You can change it again in the next quarter."), facts)
        facts.append((gettext("From the next request"), euro(amount)))
        if suggested and amount < suggested.amount:
            review.warning = gettext(
                "This is less than the %(amount)s we suggest, so you may have to pay more later."
            )
            review.warning %= {"amount": euro(suggested.amount)}
        return review

    def perform(self, data: Data) -> str:
        plan = instalments.adjust(self.contract, on=self.today, **data)
        return gettext("Your instalment is now %(amount)s a month.") % {"amount": euro(plan.amount)}

    def back(self) -> str:
        return self.url("overview")


class RefuseRise(ContractChange):
    template = "web/portal/instalment.html"
    title = _("Refuse the rise")
    intro = _("You may keep your earlier instalment. Your next back payment may then be higher.")
    button = _("Keep the earlier instalment")

    def check(self) -> None:
        plan = self.outlook.plan
        if not (plan and plan.can_be_refused and self.outlook.pays_instalments):
            raise RefusedError(message("Your instalment has not risen."))

    def perform(self, data: Data) -> str:
        plan = instalments.refuse_rise(self.contract, on=self.today)
        return gettext("Your instalment is %(amount)s a month again.") % {"amount": euro(plan.amount)}

    def back(self) -> str:
        return self.url("overview")


class PaymentChange(ContractChange):
    @cached_property
    def standing(self) -> AccountStatus:
        return status_of(self.contract, on=max(self.today, self.contract.start))


class PaymentPlan(PaymentChange):
    template = "web/portal/payment_plan.html"
    title = _("Pay in parts")
    button = _("Agree to this plan")
    form_class = forms.PaymentPlanForm
    has_review = True
    offer: plans.Offer | None = None

    def check(self) -> None:
        self.offer = plans.offer(self.contract, on=self.today)

    def form_options(self) -> Data:
        assert self.offer
        return {"longest": self.offer.longest()}

    def review(self, data: Data) -> Review:
        assert self.offer
        rates = [(short_date(rate.due_on), euro(rate.amount)) for rate in self.offer.rates(data["months"])]
        how = (
            gettext("We debit these parts.")
            if self.standing.is_debited
            else gettext("You transfer these parts.")
        )
        late = gettext("If one is more than two weeks late, the rest falls due at once.")
        return Review(f"{how} {late}", rates)

    def perform(self, data: Data) -> str:
        plan = plans.grant(self.contract, months=data["months"], on=self.today, by=None)
        values = {"amount": euro(plan.total), "months": number(data["months"])}
        return gettext("You pay %(amount)s in %(months)s parts. The plan is among your letters.") % values


class BankAccount(PaymentChange):
    template = "web/portal/bank.html"
    title = _("Bank account")
    form_class = forms.BankForm

    def check(self) -> None:
        """Also after the end, for the last refund."""

    def form_options(self) -> Data:
        contract, standing = self.contract, self.standing
        wording = gettext(
            "SEPA mandate: I allow %(supplier)s (creditor ID %(creditor)s) to collect payments from this "
            "account, and I instruct my bank to honour them. I can ask my bank for a refund within eight "
            "weeks of a debit."
        ) % {"supplier": contract.supplier.name, "creditor": contract.supplier.creditor_id or "–"}
        pays = contract.metering_point.direction == Direction.SUPPLY and runs_after(contract, self.today)
        self.mandate_wording = wording if pays or standing.direct_debit else None
        holder = standing.mandate.holder if standing.mandate else contract.customer.name
        initial = {"holder": holder, "direct_debit": standing.direct_debit}
        return {"user": self.user, "mandate": wording if pays else None, "initial": initial}

    def perform(self, data: Data) -> str:
        debit = data.get("direct_debit")
        self.is_debited = self.standing.direct_debit if debit is None else debit
        mandate: Mandate = mandates.change_account(
            self.contract,
            iban=data["iban"],
            bic=data["bic"],
            holder=data["holder"],
            on=self.today,
            direct_debit=debit,
        )
        return gettext("Your bank account is now %(iban)s.") % {"iban": masked(mandate.iban)}

    def on_record(self) -> list[str]:
        return [self.mandate_wording] if self.mandate_wording and self.is_debited else []
