from functools import cached_property
from typing import Any

from django.utils.text import get_text_list
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import instalments
from billing.payments import plans
from billing.payments.account_status import AccountStatus, status_of
from common.framework.formats import euro, number, short_date, translated
from common.messages import RefusedError, message
from contracts.agreements.mandate_wording import wording_for
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from web.portal import forms, household
from web.portal.queries import runs_after
from web.portal.templatetags.portal import masked
from web.portal.views.base import ContractChange, Data, Review


class Instalment(ContractChange):
    template = "web/portal/instalment.html"
    title = _("Change the instalment")
    matter = _("Your instalment")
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
        facts.append((gettext("From the next request"), euro(amount)))
        text = gettext("You can correct it until we first request it, and after that in the next quarter.")
        warning = instalments.warning_about(amount, (suggested or estimate).amount)
        return Review(text, facts, translated(warning) if warning else "")

    def perform(self, data: Data) -> str:
        plan = instalments.adjust(self.contract, on=self.today, **data)
        return gettext("Your instalment is now %(amount)s a month.") % {"amount": euro(plan.amount)}

    def back(self) -> str:
        return self.url("overview")


class RefuseRise(ContractChange):
    template = "web/portal/instalment.html"
    title = _("Refuse the rise")
    intro = _("You may keep your earlier instalment. More may then be due with your next invoice.")
    matter = _("Your instalment")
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
    matter = _("Your payment plan")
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
        late = gettext("If one is more than %(days)s days late, the rest falls due at once.")
        review = Review(f"{how} {late % {'days': plans.GRACE.days}}", rates)
        if self.offer.with_the_bank:
            review.warning = gettext(
                "A debit of %(amount)s is with the bank and cannot be stopped. It counts towards the parts."
            ) % {"amount": euro(self.offer.with_the_bank)}
        return review

    def perform(self, data: Data) -> str:
        plan = plans.grant(self.contract, months=data["months"], on=self.today, by=None)
        values = {"amount": euro(plan.total), "months": number(data["months"])}
        return gettext("You pay %(amount)s in %(months)s parts. The plan is among your letters.") % values


class BankAccount(PaymentChange):
    """A contract that is ticked besides goes on being paid in the way that it is."""

    template = "web/portal/bank.html"
    title = _("Bank account")
    matter = _("Your bank account")
    form_class = forms.BankForm

    def check(self) -> None:
        """Also after the end, for the last refund."""

    def load(self, **arguments: Any) -> None:
        """Of the other contracts, those count for which money may still move."""
        super().load(**arguments)
        statuses = household.payment_statuses(self.user, on=self.today)
        self.standing = statuses.pop(self.contract.pk)
        self.others = [status for status in statuses.values() if status.items or not status.closed_on]

    @cached_property
    def wordings(self) -> dict[Contract, str]:
        """For each contract that this page can give a mandate for."""
        contract = self.contract
        can_begin = runs_after(contract, self.today) and contract.supplier.creditor_id
        debited = [other.contract for other in self.others if other.direct_debit and not other.feeds_in]
        own = [contract] if not self.produces and (can_begin or self.standing.direct_debit) else []
        return {each: wording_for(each.supplier) for each in (*own, *debited)}

    def form_options(self) -> Data:
        standing, own = self.standing, self.wordings.get(self.contract)
        initial = {
            "holder": standing.mandate.holder if standing.mandate else self.contract.customer.name,
            "direct_debit": standing.direct_debit,
            "also": [other.contract.pk for other in self.others if _iban(other) == _iban(standing) != ""],
        }
        return {
            "user": self.user,
            "mandate": own,
            "initial": initial,
            "others": [(other.contract.pk, self._choice(other)) for other in self.others],
            "their_mandates": self._their_mandates(own),
        }

    def perform(self, data: Data) -> str:
        also = [other.contract for other in self.others if other.contract.pk in data.get("also", ())]
        debited = [self.contract, *also] if data.get("direct_debit") else also
        self.covered = [self.contract, *also]
        self.authorised = {each: self.wordings[each] for each in debited if each in self.wordings}
        account = {name: data[name] for name in ("iban", "bic", "holder")}
        self.changed = household.change_account(
            self.covered, authorised=self.authorised, on=self.today, **account
        )
        iban = self.changed[0].iban
        sentences = [gettext("Your bank account is now %(iban)s.") % {"iban": masked(iban)}]
        if also:
            numbers = get_text_list([each.number for each in self.covered], gettext("and"))
            sentences.append(gettext("It applies to the contracts %(numbers)s.") % {"numbers": numbers})
        keeps = gettext("The contract “%(contract)s” keeps the account %(iban)s.")
        sentences += [
            keeps % {"contract": household.name_of(other.contract), "iban": masked(_iban(other))}
            for other in self.others
            if other.contract not in also and _iban(other) not in ("", iban)
        ]
        return " ".join(sentences)

    def on_record(self) -> list[str]:
        return list(dict.fromkeys(self.authorised.values()))

    def told(self) -> list[str]:
        """A new account gets a letter, and a mended BIC does not."""
        before = [status.mandate for status in (self.standing, *self.others)]
        by_mail = all(terms_on(each, max(self.today, each.start)).e_communication for each in self.covered)
        has_letter = any(mandate not in before for mandate in self.changed)
        return [self.contract.customer.email] if has_letter and by_mail else []

    def _choice(self, other: AccountStatus) -> str:
        account = masked(_iban(other)) if other.mandate else gettext("no account yet")
        way = [gettext("Direct debit")] if other.contract in self.wordings else []
        return " · ".join([household.name_of(other.contract), account, *way])

    def _their_mandates(self, shown: str | None) -> str:
        theirs = dict.fromkeys(text for each, text in self.wordings.items() if each != self.contract)
        if not theirs:
            return ""
        if list(theirs) == [shown]:
            return gettext("For a contract with direct debit, your tick gives the mandate above.")
        return " ".join([gettext("For a contract with direct debit, your tick gives this mandate:"), *theirs])


def _iban(status: AccountStatus) -> str:
    return status.mandate.iban if status.mandate else ""
