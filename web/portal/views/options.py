"""How a contract is billed and paid, and how its letters come."""

from datetime import date
from functools import cached_property

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments import mandates
from common.framework.formats import euro, long_date
from common.messages import RefusedError, message
from common.periods import month_start
from contracts.agreements import amendments, operations
from contracts.agreements.mandate_wording import wording_for
from contracts.agreements.models import Mandate
from contracts.agreements.terms import in_force
from contracts.tariffs.models import BillingInterval
from web.portal import forms
from web.portal.outlook import Outlook
from web.portal.templatetags.portal import masked
from web.portal.views.base import ContractChange, Data, Review


class Options(ContractChange):
    template = "web/portal/options.html"
    title = _("E-mail and direct debit")
    matter = _("Your choices for letters and payment")
    for_producers = {"title": _("E-mail or post")}
    form_class = forms.OptionsForm
    gave_mandate = is_all_in_the_letter = False

    @cached_property
    def account(self) -> Mandate | None:
        """The one for which the customer can give a mandate here."""
        if self.produces or self.outlook.terms.direct_debit or not self.contract.supplier.creditor_id:
            return None
        return Mandate.objects.filter(pk=self.outlook.terms.mandate_id or 0, ended=None).first()

    @cached_property
    def wording(self) -> str:
        return wording_for(self.contract.supplier)

    @cached_property
    def present(self) -> Data:
        return self.outlook.terms._asdict() | {"cost_information": bool(self.contract.cost_information_since)}

    def form_options(self) -> Data:
        terms, mandate = self.outlook.terms, ""
        if self.account:
            values = {"iban": masked(self.account.iban), "holder": self.account.holder}
            mandate = gettext("From the account %(iban)s of %(holder)s.") % values + f" {self.wording}"
        is_debited = terms.direct_debit and not self.produces
        may_be_informed = operations.can_have_cost_information(self.contract, on=self.today)
        return {
            "initial": self.present,
            "mandate": mandate,
            "offers_debit": is_debited or bool(mandate),
            "offers_cost_information": may_be_informed or self.present["cost_information"],
        }

    def perform(self, data: Data) -> str:
        changed = {name: value for name, value in data.items() if value != self.present[name]}
        if not changed:
            raise RefusedError(message("This is how it is set already."))
        self.is_all_in_the_letter = changed == {"direct_debit": True} and self.present["e_communication"]
        informed = changed.pop("cost_information", None)
        if informed is not None:
            operations.set_cost_information(self.contract, wanted=informed, on=self.today)
        if changed.get("direct_debit"):
            self.gave_mandate = changed.pop("direct_debit")
        if changed:
            amendments.amend_terms(self.contract, valid_from=self.outlook.day, **changed)
        if self.gave_mandate and self.account:
            account = {name: getattr(self.account, name) for name in ("iban", "holder", "bic")}
            authorised = {self.contract: self.wording}
            mandates.change_accounts([self.contract], on=self.today, authorised=authorised, **account)
        sentences = (
            self._terms_of(Outlook(self.contract, on=self.today)) if changed or self.gave_mandate else []
        )
        if informed is not None:
            begins = gettext("We tell you your use and cost every month.")
            sentences.append(begins if informed else gettext("You get no more monthly cost information."))
        return " ".join(sentences)

    def _terms_of(self, after: Outlook) -> list[str]:
        terms, base = after.terms, after.base_price
        by_mail, by_post = (
            gettext("You get your letters by e-mail."),
            gettext("You get your letters by post."),
        )
        sentences = [by_mail if terms.e_communication else by_post]
        if not self.produces:
            by_debit, by_transfer = gettext("You pay by direct debit."), gettext("You pay by bank transfer.")
            sentences.append(by_debit if terms.direct_debit else by_transfer)
        if base and base.net:
            values = {"day": long_date(after.day), "amount": euro(base.gross)}
            sentences.append(gettext("From %(day)s your base price is %(amount)s a month.") % values)
        return sentences

    def on_record(self) -> list[str]:
        return [self.wording] if self.gave_mandate else []

    def told(self) -> list[str]:
        """A mandate gets a letter, which says nothing of other changes."""
        return [self.contract.customer.email] if self.is_all_in_the_letter else []


class FromNextMonth(ContractChange):
    @property
    def valid_from(self) -> date:
        return self.contract.start if self.contract.start > self.today else month_start(self.today, 1)

    def check(self) -> None:
        if self.valid_from not in self.contract.period:
            raise RefusedError(message("This is possible only for a contract that runs on next month."))


class Billing(FromNextMonth):
    title = _("Annual or monthly invoice")
    intro = _("With a monthly invoice there is no instalment and nothing to make up, but winter costs more.")
    matter = _("Your billing interval")
    for_producers = {
        "title": _("Annual or monthly credit note"),
        "intro": _("With a monthly credit note you get your money sooner, most of it in summer."),
    }
    button = _("Change the billing")
    form_class = forms.BillingForm
    has_review = True

    @property
    def present(self) -> str:
        return in_force(self.outlook.account.terms, self.valid_from).billing

    def check(self) -> None:
        super().check()
        if not self.contract.metering_point.is_smart_on(self.valid_from):
            raise RefusedError(message("Monthly billing needs a smart meter."))

    def form_options(self) -> Data:
        return {"initial": {"billing": self.present}, "produces": self.produces}

    def review(self, data: Data) -> Review:
        if data["billing"] == self.present:
            raise RefusedError(message("This is how it is set already."))
        review = Review(self._outcome(data))
        if (
            self.outlook.terms.billing == BillingInterval.ANNUAL == self.present
            and self.today >= self.contract.start
            and not self.produces
        ):
            review.warning = gettext(
                "The days until then get an interim invoice. We pass on any fee of your grid operator."
            )
        return review

    def perform(self, data: Data) -> str:
        amendments.amend_terms(self.contract, valid_from=self.valid_from, billing=data["billing"])
        return self._outcome(data)

    def _outcome(self, data: Data) -> str:
        values = {"day": long_date(self.valid_from)}
        is_monthly = data["billing"] == BillingInterval.MONTHLY
        if self.produces and is_monthly:
            return gettext("From %(day)s you get a credit note for each month.") % values
        if self.produces:
            return gettext("From %(day)s you get one credit note a year.") % values
        if is_monthly:
            return gettext("From %(day)s you get an invoice for each month.") % values
        return gettext("From %(day)s you pay instalments and get one invoice a year.") % values
