"""What staff do for the portal's users."""

from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, message
from contracts.agreements.models import Customer
from web.portal import logins


class Invite(Step[Customer]):
    slug = "invite"
    title = _("Invite to the portal")
    intro = _("The customer gets a link by e-mail and chooses a password. Earlier links stop working.")
    button = _("Send the invitation")
    permission = "contracts.change_customer"
    way_back = Undo("undo-invite")

    def applies(self) -> bool:
        return not (self.target.user_id or self.target.anonymised_on)

    def perform(self, data: dict[str, Any]) -> str:
        logins.invite(self.target, on=self.today)
        self.remember(mark=logins.open_invitation_mark(self.target, on=self.today))
        return gettext("The invitation is on its way to %(address)s.") % {"address": self.target.email}


class _WithdrawInvitation(Step[Customer]):
    slug = "undo-invite"
    title = _("Withdraw the invitation to the portal")
    intro = _("The link that was sent stops working.")
    permission = Invite.permission
    way_back = TAKES_BACK

    def applies(self) -> bool:
        mark = logins.open_invitation_mark(self.target, on=self.today)
        return bool(mark) and (not self.taking_back or self.taking_back.facts.get("mark") == mark)

    def why_not(self) -> Message:
        if self.target.user_id:
            return message("The customer has a login already.")
        return message("This link is no longer valid.")

    def perform(self, data: dict[str, Any]) -> str:
        logins.withdraw_invitation(self.target, on=self.today)
        return gettext("The link has stopped working.")


CUSTOMER_STEPS: list[type[Step[Customer]]] = [Invite, _WithdrawInvitation]
