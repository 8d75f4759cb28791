"""The ways in which a customer ends a contract: notice, a move, withdrawal and objection."""

from datetime import date
from functools import cached_property
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from bonuses.reclaims import reclaim_for
from bonuses.wording import reclaim_sentence
from common.framework.formats import long_date
from common.legal_periods import FINAL_INVOICE
from common.messages import RefusedError, message
from contracts.agreements import ending
from contracts.agreements.models import Contract
from contracts.agreements.moving_out import Address
from web import mails
from web.portal import forms, household, withdrawing
from web.portal.queries import open_price_notices, produces, sign_up_after_move
from web.portal.views.base import ContractChange, Data, Review


class GiveNotice(ContractChange):
    template = "web/portal/ending.html"
    title = _("Give notice")
    intro = _(
        "If you are changing supplier, the new one usually gives notice for you. Without one, supply stops."
    )
    for_producers = {
        "intro": _("After the last day we buy no more of your energy, so you need another buyer.")
    }
    matter = _("Your notice")
    button = _("Give notice")
    form_class = forms.EndForm
    has_review = is_grave = True
    reason = Contract.EndReason.CUSTOMER

    @cached_property
    def earliest(self) -> date:
        return ending.earliest_end(self.contract, reason=self.reason, notice_on=self.today)

    @property
    def last_day_label(self) -> str:
        return gettext("Last day of feed-in") if self.produces else gettext("Last day of supply")

    def check(self) -> None:
        end = self.contract.end
        if end and end < self.today:
            raise RefusedError(message("This contract ended on %(day)s.", day=end))
        if end and end <= self.earliest:
            raise RefusedError(
                message(
                    "This contract already ends on %(day)s. For another day, please get in touch.", day=end
                )
            )

    def form_options(self) -> Data:
        is_move = self.reason == Contract.EndReason.MOVE
        return {
            "earliest": self.earliest,
            "is_bound": not is_move and self.earliest == ending.bound_until(self.contract),
            "end": self.contract.end,
            "label": self.last_day_label,
        }

    def contracts_to_end(self, data: Data) -> list[Contract]:
        return [self.contract]

    def review(self, data: Data) -> Review:
        text = gettext("Your final invoice follows within %(weeks)s weeks of the last day.")
        if self.produces:
            text = gettext("Your last credit note follows within %(weeks)s weeks of the last day.")
        last_day = data["last_day"]
        reclaims = (reclaim_for(contract, last_day=last_day) for contract in self.contracts_to_end(data))
        self.reclaims = [reclaim_sentence(reclaim) for reclaim in reclaims if reclaim]
        facts = [(self.last_day_label, long_date(last_day))]
        return Review(text % {"weeks": FINAL_INVOICE.weeks}, facts, " ".join(self.reclaims))

    def perform(self, data: Data) -> str:
        ending.give_notice(self.contract, reason=self.reason, notice_on=self.today, last_day=data["last_day"])
        self.ended = [self.contract]
        return _ends(self.contract)

    def on_record(self) -> list[str]:
        if all(contract.metering_point.smart_meter for contract in self.ended):
            return self.reclaims
        reading = gettext("Please read the meter on the last day and enter the reading in the portal.")
        return [reading, *self.reclaims]


class Move(GiveNotice):
    title = _("Report a move")
    intro = _(
        "This ends the contract for your old home; the new one needs a contract of its own. "
        "If you give a new address, our letters go there from now on."
    )
    for_producers = {
        "intro": _(
            "This ends the feed-in contract for the plant that you leave. "
            "If you give a new address, our letters go there from now on."
        )
    }
    matter = _("Your move")
    button = _("Report the move")
    form_class = forms.MoveForm
    is_grave = False
    reason = Contract.EndReason.MOVE

    @cached_property
    def others(self) -> list[Contract]:
        return household.others_to_move(self.user, self.contract, on=self.today)

    def form_options(self) -> Data:
        here = [other.pk for other in self.others if household.at_same_place(self.contract, other)]
        choices = [(other.pk, household.name_of(other)) for other in self.others]
        return super().form_options() | {"others": choices, "initial": {"also": here}}

    def contracts_to_end(self, data: Data) -> list[Contract]:
        chosen = (other for other in self.others if other.pk in data.get("also", ()))
        return [self.contract, *(other for other in chosen if other.period.last > data["last_day"])]

    def review(self, data: Data) -> Review:
        review, (_own, *further) = super().review(data), self.contracts_to_end(data)
        for other in further:
            earliest = ending.earliest_end(other, reason=self.reason, notice_on=self.today)
            if data["last_day"] < earliest:
                raise RefusedError(
                    message(
                        "Contract %(contract)s can end on %(day)s at the earliest.",
                        contract=other.number,
                        day=earliest,
                    )
                )
        review.facts = [*review.facts, *((gettext("Ends too"), household.name_of(o)) for o in further)]
        if data["street"]:
            address = "{street}, {postcode} {city}".format_map(data)
            review.facts = [*review.facts, (gettext("Address for letters"), address)]
        review.notes = self._left_alone(further)
        return review

    def perform(self, data: Data) -> str:
        address = Address(data["street"], data["postcode"], data["city"]) if data["street"] else None
        self.ended = self.contracts_to_end(data)
        household.move(self.ended, last_day=data["last_day"], on=self.today, new_address=address)
        sentences = [
            _ends(self.contract),
            *map(household.ends, self.ended[1:]),
            *self._left_alone(self.ended),
        ]
        if address:
            sentences.append(
                gettext("Our letters go to %(address)s.") % {"address": self.contract.customer.address}
            )
        return " ".join(sentences)

    def on_record(self) -> list[str]:
        if all(map(produces, self.ended)):
            return super().on_record()
        link = mails.link_to("storefront:sign_up") + sign_up_after_move(self.contract)
        return [*super().on_record(), gettext("Sign up for your new home here: %(link)s") % {"link": link}]

    def _left_alone(self, ended: list[Contract]) -> list[str]:
        runs_on = gettext("The contract “%(contract)s” runs on.")
        return [
            household.ends(other) if other.end else runs_on % {"contract": household.name_of(other)}
            for other in self.others
            if other not in ended
        ]


class Withdraw(ContractChange):
    template = "web/portal/withdrawal.html"
    title = _("Withdraw from the contract")
    button = _("Confirm withdrawal")
    is_grave = True

    def check(self) -> None:
        if not ending.can_withdraw(self.contract, on=self.today):
            raise RefusedError(message("The time for a withdrawal is over, or the contract has ended."))

    def context(self) -> Data:
        return {"last_day": ending.last_day_to_withdraw(self.contract.signed)}

    def perform(self, data: Data) -> str:
        return withdrawing.withdraw(self.contract, sent_at=timezone.now(), also_to=[self.user.email])

    def told(self) -> list[str]:
        return [self.contract.customer.email, self.user.email]

    def back(self) -> str:
        return reverse("portal:home") if self.contract.void else super().back()


class ObjectToPrices(ContractChange):
    template = "web/portal/objection.html"
    title = _("Object to the price change")
    matter = _("Your objection")
    button = _("Object and end the contract")
    is_grave = True

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        self.notice = get_object_or_404(self.contract.price_notices, pk=arguments["notice"])

    def check(self) -> None:
        if self.notice not in open_price_notices(self.contract, on=self.today):
            raise RefusedError(message("You have objected already, or the time for it is over."))

    def context(self) -> Data:
        return {
            "notice": self.notice,
            "last_day": min(self.notice.last_day_after_objection, self.contract.period.last),
        }

    def told(self) -> list[str]:
        return [self.contract.customer.email] if self.outlook.terms.e_communication else []

    def perform(self, data: Data) -> str:
        contract = ending.object_to_prices(self.notice, on=self.today)
        return gettext("You have objected, and your old prices stay.") + f" {_ends(contract)}"


def _ends(contract: Contract) -> str:
    return gettext("Your contract ends on %(day)s.") % {"day": long_date(contract.period.last)}
