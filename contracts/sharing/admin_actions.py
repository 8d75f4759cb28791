"""The operations as steps in the admin."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar

from django import forms
from django.contrib import messages
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.forms import DayField, NumberField
from common.framework.ways_back import TAKES_BACK, Final, Undo
from common.periods import DAY, Period
from contracts.agreements.models import Contract
from contracts.sharing import operations, reverting
from contracts.sharing.allocating import allocate_pending
from contracts.sharing.models import NAME_LENGTH, Group, Invitation, Membership
from contracts.tariffs.models import Direction

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

FROM_MIDNIGHT = _("This takes effect at midnight.")
_REVERT = Undo("take-back", model="sharing.membership", of_list=True)
_WORKS_OUT = Final(_("It only works the shares out from what is stored. Mend that, and they follow."), False)


@contextmanager
def _revertibly(step: Step[Any], contract: Contract) -> Iterator[None]:
    with reverting.noting(contract) as noted:
        yield
    step.remember(contract=contract.pk, noted=noted)
    step.concerns(contract)


class ContractField(forms.CharField):
    def clean(self, value: Any) -> Contract | None:
        if not (number := super().clean(value)):
            return None
        contracts = Contract.objects.filter(number__in=[number, number.upper()])
        if contract := contracts.first():
            return contract
        raise forms.ValidationError(gettext("There is no contract %(contract)s.") % {"contract": number})


class GroupForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=NAME_LENGTH)
    price_ct = NumberField(label=_("Price, net ct/kWh"), help_text=_("From 1.00 to 27.50."))
    founder = ContractField(
        label=_("Founder’s contract number"),
        required=False,
        help_text=_("Empty for a group that staff keep."),
    )


class ContractForm(forms.Form):
    contract = ContractField(label=_("Contract number"))


class LimitForm(forms.Form):
    limit_kwh = NumberField(
        label=_("Limit, kWh a quarter hour"),
        required=False,
        help_text=_("For consumers. Empty for no limit."),
    )


class JoinForm(LimitForm, ContractForm):
    pass


class InvitationForm(forms.Form):
    email = forms.EmailField(
        label=_("E-mail address"), required=False, help_text=_("As a note of who has it.")
    )


class RankForm(forms.Form):
    rank = forms.IntegerField(label=_("Rank"), min_value=1, help_text=_("The other groups move up or down."))


class FromDayForm(forms.Form):
    day = DayField(label=_("From this day"))


class CreateGroup(Step[None]):
    slug, title, permission = "create", _("Create a group"), "sharing.add_group"
    intro = _("Name and price cannot be changed later.")
    form_class = GroupForm
    way_back = Final(
        _("After a mistake, let its members leave and create another. An empty group has no effect.")
    )

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        self.concerns(group := operations.create_group(**data, today=self.today))
        return redirect(admin_url(group))


class AllocateNow(Step[None]):
    slug, title, permission = "allocate", _("Allocate now"), "sharing.change_group"
    intro = _("Allocates the days up to yesterday whose values are in. This also happens every night.")
    way_back = _WORKS_OUT

    def perform(self, data: dict[str, Any]) -> str:
        done = allocate_pending(until=self.today)
        return gettext("Days of groups allocated: %(days)s. Contracts with a new result: %(contracts)s.") % {
            "days": done.group_days,
            "contracts": len(done.changed),
        }


class AllocateAgain(Step[Group]):
    slug, title, permission = "again", _("Allocate again"), "sharing.change_group"
    intro = _("Corrections are taken up by themselves. This is for values that were changed in the database.")
    form_class = FromDayForm
    way_back = _WORKS_OUT

    def perform(self, data: dict[str, Any]) -> str:
        operations.allocate_again(self.target, Period(min(data["day"], self.today), self.today + DAY))
        return AllocateNow(self.request, None).perform(data)


class Join(Step[Group]):
    slug, title, permission = "join", _("Add a member"), "sharing.add_membership"
    intro, form_class = FROM_MIDNIGHT, JoinForm
    way_back = _REVERT

    def perform(self, data: dict[str, Any]) -> str:
        with _revertibly(self, data["contract"]):
            row = operations.join(
                data["contract"], self.target, limit_kwh=data["limit_kwh"], today=self.today
            )
        return gettext("%(contract)s is a member, with rank %(rank)s.") % {
            "contract": row.contract,
            "rank": row.rank,
        }


class Invite(Step[Group]):
    slug, title, permission = "invite", _("Create an invitation"), "sharing.add_invitation"
    intro = _("Whoever has its code can join with one contract within 30 days. No mail is sent.")
    form_class = InvitationForm
    way_back = Undo("withdraw", model="sharing.invitation")

    def perform(self, data: dict[str, Any]) -> str:
        invitation = operations.invite(self.target, by=None, email=data["email"], today=self.today)
        self.remember(invitation)
        return gettext("The invitation’s code is %(code)s.") % {"code": invitation.code}


class WithdrawInvitation(Step[Invitation]):
    slug, title, permission = "withdraw", _("Withdraw the invitation"), "sharing.change_invitation"
    way_back = Final(_("Its code works no more. After a mistake, create another invitation."))

    def applies(self) -> bool:
        return Invitation.objects.open_on(self.today).filter(pk=self.target.pk).exists()

    def perform(self, data: dict[str, Any]) -> str:
        operations.withdraw_invitation(self.target)
        return gettext("The invitation is withdrawn.")


class GiveConsent(Step[None]):
    slug, title, permission = "consent", _("Record consent"), "sharing.change_membership"
    intro = _("The customer has agreed that quarter-hour values are read and passed on.")
    way_back = _REVERT
    form_class = ContractForm

    def perform(self, data: dict[str, Any]) -> str:
        with _revertibly(self, data["contract"]):
            operations.give_consent(data["contract"])
        return gettext("The consent is recorded.")


class WithdrawConsent(Step[None]):
    slug, title, permission = "no_consent", _("Record withdrawn consent"), "sharing.change_membership"
    intro = _(
        "At midnight the contract leaves all groups. If its tariff needs quarter-hour values, "
        "it moves to the fallback tariff."
    )
    way_back = _REVERT
    form_class = ContractForm

    def perform(self, data: dict[str, Any]) -> str:
        with _revertibly(self, data["contract"]):
            operations.withdraw_consent(data["contract"], today=self.today)
        return gettext("The withdrawal is recorded.")


class MemberStep(Step[Membership]):
    """Ends on the group's page, since the step may have replaced the membership's row."""

    permission = "sharing.change_membership"
    intro: ClassVar["StrOrPromise"] = FROM_MIDNIGHT
    way_back = _REVERT

    def applies(self) -> bool:
        return self.target.period.stop > self.today + DAY

    def change(self, contract: Contract, data: dict[str, Any]) -> str:
        """Returns the message of success."""
        raise NotImplementedError

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        with _revertibly(self, self.target.contract):
            done = self.change(self.target.contract, data)
        self.concerns(self.target.group)
        messages.success(self.request, done)
        return redirect(admin_url(self.target.group))


class SetRank(MemberStep):
    slug, title, form_class = "rank", _("Change the rank"), RankForm

    def applies(self) -> bool:
        return max(self.today + DAY, self.target.contract.start) in self.target.period

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"rank": self.target.rank}}

    def change(self, contract: Contract, data: dict[str, Any]) -> str:
        others = contract.memberships.on(max(self.today + DAY, contract.start)).exclude(pk=self.target.pk)
        group_ids = list(others.order_by("rank").values_list("group", flat=True))
        group_ids.insert(min(data["rank"] - 1, len(group_ids)), self.target.group_id)
        operations.set_ranks(contract, group_ids, today=self.today)
        return gettext("The new ranks hold from midnight.")


class SetLimit(MemberStep):
    slug, title, form_class = "limit", _("Change the limit"), LimitForm

    def applies(self) -> bool:
        return super().applies() and self.target.contract.metering_point.direction == Direction.SUPPLY

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"limit_kwh": self.target.limit_kwh}}

    def change(self, contract: Contract, data: dict[str, Any]) -> str:
        operations.set_limit(contract, self.target.group, data["limit_kwh"], today=self.today)
        return gettext("The new limit holds from midnight.")


class Leave(MemberStep):
    slug, title = "leave", _("Leave the group")

    def change(self, contract: Contract, data: dict[str, Any]) -> str:
        operations.leave(contract, self.target.group, today=self.today)
        return gettext("%(contract)s leaves the group at midnight.") % {"contract": contract}


class EndMemberships(MemberStep):
    slug, title, form_class = "end", _("Leave all groups"), FromDayForm
    intro = _(
        "For values that fail for good. Give the first day without values, and the other members "
        "stop waiting for them. The tariff stays."
    )

    def applies(self) -> bool:
        return True

    def change(self, contract: Contract, data: dict[str, Any]) -> str:
        operations.end_memberships(contract, since=data["day"])
        return gettext("%(contract)s is in no group from %(day)s.") % _named(contract, data["day"])


class MoveToFallback(EndMemberships):
    slug, title = "fallback", _("Move to the fallback tariff")
    intro = _(
        "For consent, values or a smart meter that fail for good. The contract leaves all groups. "
        "Give the first day without values, and the other members stop waiting for them."
    )

    def change(self, contract: Contract, data: dict[str, Any]) -> str:
        tariff = operations.move_to_fallback(contract, valid_from=data["day"])
        named = _named(contract, data["day"]) | {"tariff": tariff.name}
        return gettext("%(contract)s has the tariff %(tariff)s from %(day)s.") % named


class TakeBack(Step[None]):
    """Only a history leads here."""

    slug, title, permission = "take-back", _("Take back a step"), "sharing.change_membership"
    intro = _(
        "Groups, ranks, limits, consent and tariff are again as they were before it. "
        "The days since then are allocated anew."
    )
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return bool(self.taking_back and self._contract())

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        contract = self._contract()
        assert self.taking_back
        assert contract
        reverting.revert(contract, self.taking_back.facts["noted"], today=self.today)
        self.concerns(contract)
        messages.success(self.request, gettext("The change was taken back."))
        return redirect(admin_url(contract))

    def _contract(self) -> Contract | None:
        facts = self.taking_back.facts if self.taking_back else {}
        return Contract.objects.filter(pk=facts.get("contract", 0)).first()


def _named(contract: Contract, day: date) -> dict[str, str]:
    return {"contract": contract.number, "day": formats.short_date(day)}
