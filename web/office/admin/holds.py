"""Contracts that could not be billed, and what a clerk can do about them."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

from django.conf import settings
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import operations, run_outlook
from billing.invoicing.models import Hold
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    admin_url,
    column,
    link_column,
)
from common.framework.bulk import chunks
from common.framework.ways_back import Undo
from common.messages import Message, RefusedError, message
from contracts.tariffs.naming import in_words, load_names
from contracts.users.models import User
from engine.holds import Reason
from web.office.admin_actions.bill_undoing import remember_invoices
from web.office.admin_actions.preview import PreviewedAtOnce, shown_effect
from web.office.remedies import remedies_for

MAY_BILL, MAY_RELEASE = "billing.add_billrun", "billing.add_release"


class Retry(PreviewedAtOnce[Hold]):
    slug = "retry"
    title = _("Try again now")
    intro = _("Bills this contract, as the next run would.")
    permission = MAY_BILL
    way_back = Undo("undo-bill", model="contracts.contract")

    def doubts(self, data: dict[str, Any]) -> Iterable[Message]:
        return map(in_words, run_outlook.doubts_due(self.target.contract, on=self.today))

    def preview(self, data: dict[str, Any]) -> str:
        return shown_effect(self.target.contract, self.bill, on=self.today)

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        billed = self.bill()
        self.remember(self.target.contract)
        self.note(billed)
        _report(self.request, [billed])
        return HttpResponseRedirect(admin_url(self.target.contract))

    def bill(self) -> operations.Billed:
        return operations.bill_contracts([self.target.contract_id], on=self.today)

    def note(self, billed: operations.Billed) -> None:
        """What the way back needs."""
        remember_invoices(self, billed)


class ReleaseHold(Retry):
    slug = "release"
    title = _("Release")
    intro = _("You confirm that this consumption is right. The invoice is issued at once.")
    permission = MAY_RELEASE
    way_back = Undo("undo-release", model="contracts.contract")

    def applies(self) -> bool:
        return self.target.reason == Reason.IMPLAUSIBLE_CONSUMPTION

    def why_not(self) -> Message:
        number = self.target.contract.number
        return message("%(contract)s: only an implausible consumption can be released", contract=number)

    def details(self) -> str:
        return format_html('<p class="attention">{}.</p>', self.target)

    def bill(self) -> operations.Billed:
        return operations.release(self.target, by=cast(User, self.request.user), on=self.today)

    def note(self, billed: operations.Billed) -> None:
        if release := self.target.contract.releases.filter(first_day=self.target.first_day).last():
            self.remember(row=release.pk)


@admin.register(Hold)
class HoldAdmin(ReadOnly, BaseAdmin[Hold]):
    list_display = ["what", "contract_link", "customer", "subject", "reason", "first_day", "since"]
    list_select_related = ["contract__customer"]
    list_filter = ["reason", "subject"]
    search_fields = ["=contract__number", "contract__customer__name"]
    fields = ["contract", "subject", "first_day", "since"]
    ordering = ["since", "pk"]
    actions = ["retry_all", "release_all"]
    steps = [ReleaseHold, Retry]

    contract_link = link_column("contract", _("contract"))
    customer = column("contract.customer.name", _("customer"), str)

    @admin.display(description=_("what is the matter"))
    def what(self, hold: Hold) -> str:
        return str(hold)

    def prepare_rows(self, rows: Sequence[Hold]) -> None:
        load_names()

    def page_context(self, request: HttpRequest, target: Hold) -> dict[str, Any]:
        title = f"{target.contract.number}, {target.contract.customer.name}"
        found, may = remedies_for(target, on=timezone.localdate()), request.user.has_perm
        return {
            "overview": "web/office/hold.html",
            "title": title,
            "remedies": [(remedy.text, remedy.url) for remedy in found if may(remedy.permission)],
            "for_other_roles": [remedy.text for remedy in found if not may(remedy.permission)],
        }

    def has_bill_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MAY_BILL)

    def has_release_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MAY_RELEASE)

    @admin.action(description=_("Try the selected ones again"), permissions=["bill"])
    def retry_all(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        ids = chunks(sorted(set(holds.values_list("contract", flat=True))), settings.BILLING_BATCH_SIZE)
        _report(request, (operations.bill_contracts(some, on=timezone.localdate()) for some in ids))

    @admin.action(
        description=_("Release the selected ones, and issue their invoices"), permissions=["release"]
    )
    def release_all(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        billed = []
        for hold in holds:
            try:
                billed.append(operations.release(hold, by=cast(User, request.user), on=timezone.localdate()))
            except RefusedError as refusal:
                messages.warning(request, formats.translated(refusal.reason))
        _report(request, billed)


def _report(request: HttpRequest, batches: Iterable[operations.Billed]) -> None:
    counts = [(len(o.drafts), o.hold is not None) for billed in batches for o in billed.outcomes]
    issued, held = sum(count for count, _held in counts), sum(is_held for _count, is_held in counts)
    text = gettext("Invoices issued: %(issued)s. Still held: %(held)s.") % {"issued": issued, "held": held}
    messages.add_message(request, messages.WARNING if held else messages.SUCCESS, text)


# Released names
Remedy = tuple[str, str, str, list[int]]
