"""E-Fairteiler groups. Of other members a page shows only how many there are."""

from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Q
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.formats import long_date, month, number
from common.messages import RefusedError, message, refuse_if_any
from common.money import gross_price
from common.periods import DAY, Period, month_start
from contracts.agreements.terms import terms_on
from contracts.sharing import operations, queries
from contracts.sharing.models import Group
from contracts.tariffs.models import Tariff
from web import mails
from web.portal import downloads, group_forms
from web.portal.queries import own_contracts, runs_after
from web.portal.templatetags.portal import cents, in_fours
from web.portal.views.base import ContractChange, ContractPage, Data, Page, Review


class Groups(ContractPage):
    template = "web/portal/groups.html"
    title = _("Share energy")
    tab = "groups"

    def context(self) -> Data:
        contract, today, outlook = self.contract, self.today, self.outlook
        groups = queries.groups_of(contract, today=today)

        def results(first: date) -> queries.Results | None:
            days = Period(first, today) & contract.period if first < today else None
            reference = outlook.catalogue.reference
            return (
                queries.results_of(contract, days, terms=outlook.facts, reference=reference) if days else None
            )

        last_day = min(today - DAY, contract.period.last)
        spans = [
            (month(last_day), results(month_start(last_day))),
            (gettext("The last twelve months"), results(month_start(last_day, -11))),
        ]
        return {
            "groups": groups,
            "can_rank": sum(mine.upcoming is not None for mine in groups) > 1,
            "obstacles": list(operations.obstacles_to_joining(contract, today=today)),
            "runs_on": runs_after(contract, today),
            "invitations": list(queries.open_invitations(contract, today=today)),
            "results": [(name, found) for name, found in spans if found and (found.groups or found.waiting)],
            "months": queries.months_shared(contract),
        }


class SharedCsv(ContractPage):
    """A year by day, or a month by quarter hour."""

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        self.is_month = "month" in arguments
        try:
            first = date(arguments["year"], arguments.get("month", 1), 1)
            asked = Period(first, min(month_start(first, 1 if self.is_month else 12), self.today))
        except (ValueError, OverflowError) as error:
            raise Http404 from error
        if first >= self.today or not (days := asked & self.contract.period):
            raise Http404
        self.days = days

    def get(self, request: HttpRequest) -> HttpResponseBase:
        table = downloads.shared_intervals_table if self.is_month else downloads.shared_days_table
        return table(self.contract, self.days).download("csv")


class Invited(Page):
    """Where the link of an invitation leads: to the contract that joins, or to a choice of them."""

    template = "web/portal/invited.html"
    title = _("Join a group")

    def get(self, request: HttpRequest) -> HttpResponseBase:
        query = urlencode({"code": request.GET.get("code", "")[:40]})
        contracts = own_contracts(self.user, on=self.today).filter(Q(may_share=True))
        choices = [
            (contract, f"{reverse('portal:join', args=[contract.pk])}?{query}")
            for contract in contracts
            if runs_after(contract, self.today)
        ]
        return redirect(choices[0][1]) if len(choices) == 1 else self.show(choices=choices)


class SharingChange(ContractChange):
    matter = _("Your sharing groups")
    tab = "groups"


class Entering(SharingChange):
    has_review = True

    def check(self) -> None:
        refuse_if_any(operations.obstacles_to_joining(self.contract, today=self.today))

    def member_from(self, group: Group) -> str:
        values = {"group": group.name, "day": long_date(max(self.today + DAY, self.contract.start))}
        return gettext("You are in “%(group)s” from %(day)s.") % values


class Create(Entering):
    title = _("Create a group")
    button = _("Create the group")
    form_class = group_forms.GroupForm

    def review(self, data: Data) -> Review:
        facts = [
            (gettext("Name of the group"), data["name"]),
            (gettext("Consumers pay, with VAT"), cents(gross_price(data["price_ct"]))),
            (gettext("Producers get"), cents(data["price_ct"])),
        ]
        return Review(gettext("Name and price cannot be changed later."), facts)

    def perform(self, data: Data) -> str:
        return self.member_from(operations.create_group(founder=self.contract, today=self.today, **data))


class Join(Entering):
    title = _("Join a group")
    intro = _("Any member of the group can give you a code.")
    button = _("Join")
    form_class = group_forms.CodeForm

    def form_options(self) -> Data:
        return {"initial": {"code": self.request.GET.get("code", "")}}

    def review(self, data: Data) -> Review:
        invitation = operations.open_invitation(data["code"], today=self.today)
        if invitation is None:
            raise RefusedError(message("This code is unknown, used or too old."))
        price = cents(queries.price_for(self.contract, invitation.group))
        facts = [
            (gettext("Name of the group"), invitation.group.name),
            (gettext("You get") if self.produces else gettext("You pay, with VAT"), price),
        ]
        return Review(
            gettext("This price applies to the energy shared in the group. You can leave any day."), facts
        )

    def perform(self, data: Data) -> str:
        return self.member_from(operations.accept_invitation(self.contract, today=self.today, **data).group)


class Rank(SharingChange):
    title = _("Rank your groups")
    intro = _("Energy is shared in the group of rank 1 first, then in the next.")
    form_class = group_forms.RanksForm

    @cached_property
    def groups(self) -> list[Group]:
        return [mine.group for mine in queries.groups_of(self.contract, today=self.today) if mine.upcoming]

    def check(self) -> None:
        if len(self.groups) < 2:
            raise RefusedError(message("Ranks matter once you are in two groups."))

    def form_options(self) -> Data:
        return {"groups": self.groups}

    def perform(self, data: Data) -> str:
        operations.set_ranks(self.contract, data["order"], today=self.today)
        return gettext("Your new ranks apply from midnight.")


class GroupChange(SharingChange):
    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        memberships = self.contract.memberships.since(self.today + DAY).select_related("group")
        membership = memberships.filter(group=arguments["group"]).order_by("first_day").first()
        if membership is None:
            raise Http404
        self.membership, self.group = membership, membership.group

    def context(self) -> Data:
        return {"subject": self.group.name}


class Limit(GroupChange):
    title = _("Set a limit")
    intro = _("Beyond it you take from your next group, or at your tariff’s price.")
    form_class = group_forms.LimitForm

    def form_options(self) -> Data:
        return {"initial": {"limit_kwh": self.membership.limit_kwh}}

    def perform(self, data: Data) -> str:
        limit = data["limit_kwh"]
        operations.set_limit(self.contract, self.group, limit, today=self.today)
        if limit is None:
            return gettext("From midnight you have no limit in “%(group)s”.") % {"group": self.group.name}
        text = gettext("From midnight you take at most %(kwh)s kWh a quarter hour from “%(group)s”.")
        return text % {"group": self.group.name, "kwh": number(limit)}


class Leave(GroupChange):
    title = _("Leave the group")
    intro = _("You leave at midnight. To come back you need a new invitation.")
    button = _("Leave the group")

    def perform(self, data: Data) -> str:
        operations.leave(self.contract, self.group, today=self.today)
        return gettext("You leave “%(group)s” at midnight.") % {"group": self.group.name}


class Invite(GroupChange):
    title = _("Invite someone")
    intro = _("An invitation is for one contract. The e-mail names you and the group.")
    button = _("Invite")
    form_class = group_forms.InviteForm

    def perform(self, data: Data) -> str:
        invitation = operations.invite(self.group, by=self.contract, today=self.today, **data)
        values = {
            "name": self.contract.customer.name,
            "group": self.group.name,
            "code": in_fours(invitation.code),
            "day": long_date(invitation.last_day),
        }
        code = gettext("The invitation code is %(code)s. It is valid until %(day)s.") % values
        paragraphs = [
            gettext("%(name)s invites you to share energy in the group “%(group)s”.") % values,
            code,
            f"{mails.link_to('portal:invited')}?code={invitation.code}",
        ]
        mails.queue([invitation.email], gettext("An invitation to share energy"), paragraphs)
        return code

    def confirm(self, result: str) -> None:
        """The list of open invitations is record enough."""


class WithdrawInvitation(SharingChange):
    title = _("Withdraw the invitation")
    button = _("Withdraw the invitation")

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        invitations = queries.open_invitations(self.contract, today=self.today)
        self.invitation = get_object_or_404(invitations, pk=arguments["invitation"])

    def context(self) -> Data:
        whose = self.invitation.email or in_fours(self.invitation.code)
        return {"subject": f"{self.invitation.group.name}: {whose}"}

    def perform(self, data: Data) -> str:
        operations.withdraw_invitation(self.invitation)
        return gettext("The code no longer works.")

    def confirm(self, result: str) -> None:
        """Nothing about the contract has changed."""


class Consent(SharingChange):
    template = "web/portal/consent.html"
    title = matter = _("Quarter-hour values")
    tab = "contract"

    def check(self) -> None:
        super().check()
        if not self.contract.metering_point.smart_meter:
            raise RefusedError(message("Only a smart meter measures quarter hours."))

    def context(self) -> Data:
        tariff = Tariff.objects.select_related("fallback").get(
            pk=terms_on(self.contract, self.today + DAY).tariff_id
        )
        return {"tariff": tariff}

    def perform(self, data: Data) -> str:
        if "give" in self.request.POST:
            operations.give_consent(self.contract)
            return gettext("You have agreed that we receive and use your quarter-hour values.")
        result = gettext("You have withdrawn your consent to quarter-hour values.")
        if fallback := operations.withdraw_consent(self.contract, today=self.today):
            result += " " + gettext("From midnight your tariff is %(tariff)s.") % {"tariff": fallback.name}
        return result
