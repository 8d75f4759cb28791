"""Contracts that could not be billed, and what a clerk can do about them."""

from collections.abc import Iterable
from copy import copy
from typing import Any, cast

from django.conf import settings
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import operations
from billing.invoicing.models import Hold
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    admin_url,
    column,
    link_column,
)
from common.framework.admin_actions import Step
from common.framework.bulk import chunks
from common.messages import RefusedError
from contracts.users.models import User
from engine.holds import Reason
from web.office.admin_actions.preview import effect, key_figures, taken_back

MAY_BILL, MAY_RELEASE = "billing.add_billrun", "billing.add_release"

Remedy = tuple[str, str, str, list[int]]  # text, permission, and the name and arguments of a route


class Retry(Step[Hold]):
    slug = "retry"
    title = _("Try again now")
    intro = _("Bills this contract, as the next run would.")
    permission = MAY_BILL

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        _report(self.request, [self.bill()])
        return HttpResponseRedirect(admin_url(self.target.contract))

    def bill(self) -> operations.Billed:
        return operations.bill_contracts([self.target.contract_id], on=self.today)


class ReleaseHold(Retry):
    slug = "release"
    title = _("Release")
    intro = _("You confirm that this consumption is right. The invoice is issued at once.")
    permission = MAY_RELEASE

    def applies(self) -> bool:
        return self.target.reason == Reason.IMPLAUSIBLE_CONSUMPTION

    def details(self) -> str:
        """With the invoice that would go out, since it is usually a large one."""
        contract = self.target.contract
        before = key_figures(contract, on=self.today)
        issued = list(contract.invoices.values_list("pk", flat=True))
        with taken_back():
            try:
                operations.release(copy(self.target), by=cast(User, self.request.user), on=self.today)
            except RefusedError as refusal:
                return format_html('<p class="attention">{}.</p>', formats.translated(refusal.reason))
            shown = effect(contract, before, on=self.today, issued=issued)
        return format_html('<section class="preview">{}</section>', shown)

    def bill(self) -> operations.Billed:
        return operations.release(self.target, by=cast(User, self.request.user), on=self.today)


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

    def page_context(self, request: HttpRequest, target: Hold) -> dict[str, Any]:
        title = f"{target.contract.number}, {target.contract.customer.name}"
        return {"overview": "web/office/hold.html", "title": title, "remedies": _remedies(request, target)}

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


def _remedies(request: HttpRequest, hold: Hold) -> list[tuple[str, str]]:
    contract = hold.contract
    upload: Remedy = (gettext("Import a file"), "imports.add_fileimport", "imports_fileimport_upload", [])
    reading = (
        gettext("Enter a reading"),
        "metering.add_reading",
        "contracts_contract_reading",
        [contract.pk],
    )
    supplier: Remedy = (
        gettext("Complete the supplier"),
        "tariffs.change_supplier",
        "tariffs_supplier_change",
        [contract.supplier_id],
    )
    producer: Remedy = (
        gettext("Enter the customer's VAT number"),
        "contracts.change_customer",
        "contracts_customer_change",
        [contract.customer_id],
    )
    by_reason: dict[str, list[Remedy]] = {
        Reason.MISSING_CONSUMPTION: [
            reading,
            (
                gettext("Estimate a reading"),
                "metering.add_reading",
                "contracts_contract_estimate",
                [contract.pk],
            ),
            upload,
        ],
        Reason.IMPLAUSIBLE_CONSUMPTION: [reading, upload],
        Reason.MISSING_PRICE: [
            upload,
            (gettext("Enter a price"), "tariffs.add_seriesvalue", "tariffs_seriesvalue_add", []),
        ],
        Reason.MISSING_RATE: [upload, (gettext("Enter a rate"), "tariffs.add_rate", "tariffs_rate_add", [])],
        Reason.MISSING_ISSUER: [producer if "customer" in hold.detail["values"] else supplier],
    }
    return [
        (text, reverse(f"admin:{name}", args=args))
        for text, permission, name, args in by_reason.get(hold.reason, [])
        if request.user.has_perm(permission)
    ]
