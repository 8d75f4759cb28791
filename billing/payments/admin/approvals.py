from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.payments import goodwill
from billing.payments.access import staff_member
from billing.payments.admin.base import ContractRowsAdmin, day_column, entry_line, lines, state_column
from billing.payments.admin_actions.base import AccountStep
from billing.payments.models import CreditRequest
from common.framework import formats
from common.framework.admin import euro_column, login_column
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, message

_CREDITS_SHOWN = 10


class _Approve(AccountStep[CreditRequest]):
    slug = "approve"
    title = _("Approve the credit")
    permission = "billing.add_ledgerentry"
    way_back = Undo("cancel-entry", model="contracts.contract")

    def applies(self) -> bool:
        is_waiting = self.target.state == CreditRequest.State.WAITING
        return is_waiting and self.why_not() is None and not self.target.contract.void

    def why_not(self) -> Message | None:
        if self.target.entered_by_id == self.request.user.pk:
            return message("You have entered this credit, so somebody else must approve it.")
        return None

    def perform(self, data: dict[str, Any]) -> str:
        if (approver := staff_member(self.request)) is None:
            raise PermissionDenied
        goodwill.approve(self.target, on=self.today, by=approver)
        self.remember(self.target.contract, key=self.target.key)
        return gettext("%s was credited.") % formats.euro(self.target.amount)


class _Decline(Step[CreditRequest]):
    slug = "decline"
    title = _("Do not grant the credit")
    permission = "billing.add_ledgerentry"
    intro = _("Nothing is posted, and the customer gets no letter.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.state == CreditRequest.State.WAITING

    def perform(self, data: dict[str, Any]) -> str:
        goodwill.decline(self.target, on=self.today, by=staff_member(self.request))
        return gettext("The credit is not granted.")


@admin.register(CreditRequest)
class _CreditRequestAdmin(ContractRowsAdmin[CreditRequest]):
    summary = ["entered", "contract_link", "customer", "sum", "text", "clerk", "status"]
    list_display = [*summary]
    list_filter = ["state"]
    list_select_related = ["contract__customer", "entered_by"]
    fields = [*summary, "decided", "decider", "others"]
    steps = [_Approve, _Decline]

    entered = day_column("entered_on", pgettext_lazy("credit", "entered on"))
    decided = day_column("decided_on", pgettext_lazy("credit", "decided on"))
    sum = euro_column("amount", _("amount"))
    clerk = login_column("entered_by", pgettext_lazy("credit", "entered by"))
    decider = login_column("decided_by", _("decided by"))
    status = state_column("state", _("state"), {"waiting": "warning", "approved": "good"})

    @admin.display(description=_("other goodwill credits on this contract"))
    def others(self, request: CreditRequest) -> str:
        others = goodwill.standing_credits(request.contract).exclude(key=request.key)
        return lines(map(entry_line, others.order_by("-pk")[:_CREDITS_SHOWN]))
