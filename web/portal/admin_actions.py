"""What staff do for the portal's users."""

from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from contracts.agreements.models import Customer
from web.portal import logins


class Invite(Step[Customer]):
    slug = "invite"
    title = _("Invite to the portal")
    intro = _("The customer gets a link by e-mail and chooses a password. Earlier links stop working.")
    button = _("Send the invitation")
    permission = "contracts.change_customer"

    def applies(self) -> bool:
        return not (self.target.user_id or self.target.anonymised_on)

    def perform(self, data: dict[str, Any]) -> str:
        logins.invite(self.target, on=self.today)
        return gettext("The invitation is on its way to %(address)s.") % {"address": self.target.email}


CUSTOMER_STEPS: list[type[Step[Customer]]] = [Invite]
