from datetime import date
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

from django.forms import Form
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments.account_status import status_of
from common.framework.formats import euro, long_date
from common.messages import RefusedError, message
from common.periods import DAY, month_start
from contracts.agreements import amendments, operations
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.moving_out import Address, move_out
from contracts.agreements.terms import in_force
from contracts.tariffs.models import BillingInterval, Tariff
from web.portal import forms, risk
from web.portal.outlook import Outlook, TariffOffer
from web.portal.queries import open_price_notices, runs_after
from web.portal.views.base import ContractChange, ContractPage, Data, Review


class Details(ContractPage):
    template = "web/portal/contract.html"
    title = _("Your contract")
    tab = "contract"

    def context(self) -> Data:
        contract, outlook = self.contract, self.outlook
        ahead = (
            outlook.facts.terms_on(outlook.day),
            *(t for t in outlook.facts.terms if t.valid_from > outlook.day),
        )
        return {
            "outlook": outlook,
            "standing": status_of(contract, on=max(self.today, contract.start)),
            "changes": list(pairwise(ahead)),
            "bound_until": amendments.binding_on(contract, self.today),
            "runs_on": runs_after(contract, self.today),
            "can_withdraw": operations.can_withdraw(contract, on=self.today),
            "withdrawal_days": operations.WITHDRAWAL_PERIOD.days,
            "price_notices": open_price_notices(contract, on=self.today),
        }


class Options(ContractChange):
    template = "web/portal/options.html"
    title = _("E-mail and direct debit")
    form_class = forms.OptionsForm

    def form_options(self) -> Data:
        return {"initial": self.outlook.terms._asdict()}

    def perform(self, data: Data) -> str:
        day, terms = self.outlook.day, self.outlook.terms
        changed = {name: value for name, value in data.items() if value != getattr(terms, name)}
        if not changed:
            raise RefusedError(message("This is how it is set already."))
        amendments.amend_terms(self.contract, valid_from=day, **changed)
        by_mail, by_post = (
            gettext("You get your letters by e-mail."),
            gettext("You get your letters by post."),
        )
        by_debit, by_transfer = gettext("You pay by direct debit."), gettext("You pay by bank transfer.")
        sentences = [
            by_mail if data["e_communication"] else by_post,
            by_debit if data["direct_debit"] else by_transfer,
        ]
        if (base := Outlook(self.contract, on=self.today).base_price) and base.net:
            values = {"day": long_date(day), "amount": euro(base.gross)}
            sentences.append(gettext("From %(day)s your base price is %(amount)s a month.") % values)
        return " ".join(sentences)


class FromNextMonth(ContractChange):
    @property
    def valid_from(self) -> date:
        return self.contract.start if self.contract.start > self.today else month_start(self.today, 1)

    def check(self) -> None:
        if self.valid_from not in self.contract.period:
            raise RefusedError(message("This is possible only for a contract that runs on next month."))


class Billing(FromNextMonth):
    title = _("Annual or monthly invoice")
    intro = _(
        "With a monthly invoice there is no instalment and no back payment, but winter months cost more."
    )
    button = _("Change the billing")
    form_class = forms.BillingForm
    has_review = True

    @property
    def present(self) -> str:
        return in_force(self.outlook.account.terms, self.valid_from).billing

    def check(self) -> None:
        super().check()
        if not self.contract.metering_point.is_smart_on(self.valid_from):
            raise RefusedError(message("A monthly invoice needs a smart meter."))

    def form_options(self) -> Data:
        return {"initial": {"billing": self.present}}

    def review(self, data: Data) -> Review:
        if data["billing"] == self.present:
            raise RefusedError(message("This is how it is set already."))
        review = Review(self._outcome(data))
        if (
            self.outlook.terms.billing == BillingInterval.ANNUAL == self.present
            and self.today >= self.contract.start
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
        if data["billing"] == BillingInterval.MONTHLY:
            return gettext("From %(day)s you get an invoice for each month.") % values
        return gettext("From %(day)s you pay instalments and get one invoice a year.") % values


class Tariffs(FromNextMonth):
    template = "web/portal/tariffs.html"
    title = _("Change tariff")
    http_method_names = ["get", "head"]

    @cached_property
    def offers(self) -> list[TariffOffer]:
        return [] if self.outlook.facts.feed_in else self.outlook.tariff_offers(valid_from=self.valid_from)

    def check(self) -> None:
        super().check()
        if bound := amendments.binding_on(self.contract, self.valid_from):
            raise RefusedError(message("You are bound to your tariff until %(day)s.", day=bound))
        if not self.offers:
            raise RefusedError(message("There is no other tariff for this contract at the moment."))

    def context(self) -> Data:
        facts = self.outlook.facts.terms_on(self.valid_from)
        return {
            "present": facts.tariff.name,
            "present_year": partial(self.outlook.year_from, self.valid_from),
        }


class ChangeTariff(Tariffs):
    template = "web/portal/tariff.html"
    button = _("Change tariff, with obligation to pay")
    http_method_names = ["get", "head", "post"]

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        self.tariff = get_object_or_404(Tariff, code=arguments["tariff"], supplier=self.contract.supplier_id)

    def check(self) -> None:
        super().check()
        offer = next((offer for offer in self.offers if offer.tariff == self.tariff), None)
        if offer is None:
            raise RefusedError(message("This tariff is not open to your contract."))
        self.offer, self.risk_notice = offer, risk.notice(self.tariff) if offer.prices.floats else []

    def form(self, posted: Any) -> Form:
        return forms.RiskForm(posted) if self.risk_notice else Form(posted)

    def perform(self, data: Data) -> str:
        amendments.amend_terms(self.contract, valid_from=self.valid_from, tariff=self.tariff)
        values = {"day": long_date(self.valid_from), "tariff": self.tariff.name}
        return gettext("From %(day)s your tariff is %(tariff)s.") % values

    def on_record(self) -> list[str]:
        if not self.risk_notice:
            return []
        return [gettext("You have read this notice and expressly agreed:"), *self.risk_notice]


class GiveNotice(ContractChange):
    title = _("Give notice")
    intro = _(
        "If you are changing supplier, the new one usually gives notice for you. Without one, supply stops."
    )
    button = _("Give notice")
    form_class = forms.EndForm
    has_review = is_grave = True
    reason = Contract.EndReason.CUSTOMER

    @cached_property
    def earliest(self) -> date:
        return operations.earliest_end(self.contract, reason=self.reason, notice_on=self.today)

    def check(self) -> None:
        if self.contract.end and self.contract.end <= self.earliest:
            raise RefusedError(message("The last day of this contract is %(day)s.", day=self.contract.end))

    def form_options(self) -> Data:
        is_bound = self.reason != Contract.EndReason.MOVE and self.earliest == operations.bound_until(
            self.contract
        )
        return {"earliest": self.earliest, "is_bound": is_bound}

    def review(self, data: Data) -> Review:
        review = Review(
            gettext("Your final invoice follows within six weeks of the last day."),
            [(gettext("Last day of supply"), long_date(data["last_day"]))],
        )
        if self.contract.bonus_accounts.filter(benefit__reclaimable=True).exists():
            review.warning = gettext("If a contract year is cut short, part of its bonus may be reclaimed.")
        return review

    def perform(self, data: Data) -> str:
        operations.give_notice(
            self.contract, reason=self.reason, notice_on=self.today, last_day=data["last_day"]
        )
        return _ends(self.contract)

    def on_record(self) -> list[str]:
        if self.contract.metering_point.smart_meter:
            return []
        return [gettext("Please read the meter on the last day and enter the reading in the portal.")]


class Move(GiveNotice):
    title = _("Report a move")
    intro = _(
        "This ends the contract for your old home; the new one needs a contract of its own. "
        "If you give a new address, our letters go there from now on."
    )
    button = _("Report the move")
    form_class = forms.MoveForm
    is_grave = False
    reason = Contract.EndReason.MOVE

    def review(self, data: Data) -> Review:
        review = super().review(data)
        if data["street"]:
            address = "{street}, {postcode} {city}".format_map(data)
            review.facts = [*review.facts, (gettext("Address for letters"), address)]
        return review

    def perform(self, data: Data) -> str:
        address = Address(data["street"], data["postcode"], data["city"]) if data["street"] else None
        move_out(self.contract, last_day=data["last_day"], on=self.today, new_address=address)
        if address is None:
            return _ends(self.contract)
        letters = gettext("Our letters go to %(address)s.") % {"address": self.contract.customer.address}
        return f"{_ends(self.contract)} {letters}"


class Withdraw(ContractChange):
    title = _("Withdraw from the contract")
    intro = format_lazy(
        _(
            "You can withdraw within {days} days of signing, without a reason. "
            "Days supplied until then are billed."
        ),
        days=operations.WITHDRAWAL_PERIOD.days,
    )
    button = _("Confirm the withdrawal")
    is_grave = True

    def check(self) -> None:
        if not operations.can_withdraw(self.contract, on=self.today):
            days = operations.WITHDRAWAL_PERIOD.days
            raise RefusedError(
                message("The %(days)s days for a withdrawal are over, or the contract has ended.", days=days)
            )

    def perform(self, data: Data) -> str:
        operations.withdraw(self.contract, on=self.today)
        values = {"contract": self.contract.number, "day": long_date(self.today)}
        result = gettext("You withdrew from contract %(contract)s on %(day)s.") % values
        return result if self.contract.void else f"{result} {_ends(self.contract)}"

    def back(self) -> str:
        return reverse("portal:home") if self.contract.void else super().back()


class ObjectToPrices(ContractChange):
    template = "web/portal/objection.html"
    title = _("Object to the price change")
    button = _("Object and end the contract")
    is_grave = True

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        self.notice = get_object_or_404(self.contract.price_notices, pk=arguments["notice"])

    def check(self) -> None:
        if self.notice not in open_price_notices(self.contract, on=self.today):
            raise RefusedError(message("You have objected already, or the time for it is over."))

    def context(self) -> Data:
        objected = PriceNotice(effective=self.notice.effective, objected=self.today)
        return {
            "notice": self.notice,
            "last_day": min(objected.old_prices_stop - DAY, self.contract.period.last),
        }

    def perform(self, data: Data) -> str:
        contract = operations.object_to_prices(self.notice, on=self.today)
        return gettext("You have objected, and your old prices stay.") + f" {_ends(contract)}"


def _ends(contract: Contract) -> str:
    return gettext("Your contract ends on %(day)s.") % {"day": long_date(contract.period.last)}
