from datetime import date
from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import CharField, Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, pgettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import LedgerEntry
from billing.payments import (
    files,
    forms,
    keys,
    mandates,
    operations,
    recalling,
    returning,
    returns,
)
from billing.payments.access import staff_member
from billing.payments.account_status import status_of
from billing.payments.admin import files as file_pages
from billing.payments.admin.base import (
    ContractRowsAdmin,
    day_column,
    linked,
)
from billing.payments.admin_actions.base import AccountStep, fact
from billing.payments.labels import entry_label
from billing.payments.models import Order
from common.framework import formats
from common.framework.admin import badge, column, euro_column
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Final, Undo


class _TakeOut(AccountStep[Order]):
    slug = "take-out"
    title = _("Take out of its file")
    permission = "payments.change_order"
    intro = _("The file has not left yet. Its other orders stay, and its sums are mended.")
    form_class = forms.TakeOutForm
    way_back = Final(
        _("The next run orders it again, once a block is lifted or you choose to debit what is open."), False
    )

    def applies(self) -> bool:
        return recalling.unsent().filter(pk=self.target.pk).exists()

    def form_options(self) -> dict[str, Any]:
        return {"is_debit": self.target.is_debit}

    @transaction.atomic
    def perform(self, data: dict[str, Any]) -> str:
        order = self.target
        files.take_out(order, on=self.today)
        self.concerns(order.file)
        if not order.contract.open_items.filter(pk=order.item_id).exists():
            return gettext("The order is taken out, and nothing of its item is open.")
        if data.get("then") == "transfer":
            operations.transfer_instead(order.contract, [order.item_id], on=self.today)
        elif data.get("then") == "block":
            reason, by = gettext("The debit was taken out of its file"), staff_member(self.request)
            operations.block(order.contract, reason=reason, on=self.today, items=[order.item], by=by)
        return gettext("The order is taken out.")


class Reject(Step[Order]):
    slug = "rejected"
    title = _("Rejected by the bank")
    permission = "payments.change_order"
    intro = _(
        "For a single order that the bank refused and never booked. What follows depends on the reason."
    )
    form_class = forms.RejectForm
    way_back = Undo("undo-rejected")

    def applies(self) -> bool:
        return self.target.state == Order.State.SUBMITTED and self.target.file.fetched_at is not None

    def perform(self, data: dict[str, Any]) -> str:
        files.reject(self.target, on=self.today, reason=data["reason"])
        return gettext("The item is open again.")


class _TakeBackRejection(AccountStep[Order]):
    """Only the history leads here."""

    slug = "undo-rejected"
    title = _("The bank has not rejected it")
    permission = "payments.change_order"
    intro = _("The order counts as being with the bank again, and its mandate is as it was.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.taking_back is not None and self.target.state == Order.State.RETURNED

    def perform(self, data: dict[str, Any]) -> str:
        files.take_back_rejection(self.target, on=self.today)
        return gettext("The order is with the bank again.")


class Release(Step[Order]):
    slug = "try-again"
    title = _("Try again")
    permission = "payments.change_order"
    intro = _("If the customer asks for it. The next run takes the item again; a debit gets a new notice.")
    way_back = Undo("undo-try-again")

    def applies(self) -> bool:
        order = self.target
        lacks_mandate = order.is_debit and not status_of(order.contract, on=self.today).mandate
        return order.state == Order.State.RETURNED and not order.may_repeat and not lacks_mandate

    def perform(self, data: dict[str, Any]) -> str:
        files.release(self.target)
        return gettext("The next run takes the item again.")


class _TakeBackRelease(AccountStep[Order]):
    """Only the history leads here."""

    slug = "undo-try-again"
    title = _("Do not try again")
    permission = "payments.change_order"
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.taking_back is not None and self.target.may_repeat

    def perform(self, data: dict[str, Any]) -> str:
        files.take_back_release(self.target, on=self.today)
        return gettext("It is not tried again.")


class Resume(Step[Order]):
    slug = "resume"
    title = _("Debit this account again")
    permission = "payments.change_order"
    intro = _("Once the customer says that the bank no longer blocks our debits.")
    way_back = Undo("undo-resume")

    def applies(self) -> bool:
        mandate = self.target.mandate
        return self.target.state == Order.State.RETURNED and bool(mandate.suspended_on and not mandate.ended)

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(since=self.target.mandate.suspended_on)
        mandates.resume(self.target.mandate)
        return gettext("The mandate is used again.")


class _Suspend(AccountStep[Order]):
    """Only the history leads here."""

    slug = "undo-resume"
    title = _("Do not debit this account")
    permission = "payments.change_order"
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return bool(fact(self, "since")) and not self.target.mandate.suspended_on

    def perform(self, data: dict[str, Any]) -> str:
        mandates.suspend(self.target.mandate, since=date.fromisoformat(fact(self, "since")), on=self.today)
        return gettext("The mandate is suspended again.")


class AttentionFilter(admin.SimpleListFilter):
    parameter_name, title = "attention", _("to be looked after")

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("died", gettext("The account holder has died")), ("blocked", gettext("Debits are blocked"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Order]) -> QuerySet[Order]:
        if self.value() == "died":
            return queryset.filter(pk__in=returning.deaths_to_settle(on=timezone.localdate()))
        if self.value() == "blocked":
            return queryset.filter(returned_on=F("mandate__suspended_on"), mandate__ended=None)
        return queryset


@admin.register(Order)
class OrderAdmin(ContractRowsAdmin[Order]):
    summary = ["execution", "contract_link", "customer", "sum", "status", "reason"]
    list_display = [*summary]
    list_filter = ["state", "file__kind", AttentionFilter]
    search_fields = ["=end_to_end_id", "=iban", *ContractRowsAdmin.search_fields]
    fields = [
        *summary,
        "end_to_end_id",
        "item_name",
        "mandate_name",
        "account",
        "bank_charge",
        "may_repeat",
        "file_link",
        "taken_out",
    ]
    steps = [_TakeOut, Reject, _TakeBackRejection, Release, _TakeBackRelease, Resume, _Suspend]

    execution = day_column("day", _("execution day"))
    sum = euro_column("amount", _("amount"))
    reason = column(
        "return_reason", _("reason for the return"), lambda code: returns.described(code) if code else "–"
    )
    item_name = column("item", _("open item"), entry_label)
    mandate_name = column("mandate", _("mandate"), linked)
    account = column("iban", _("IBAN"), formats.iban)
    bank_charge = euro_column("charge", _("bank's charge"))
    taken_out = column(
        "taken_out_on", _("taken out of the file on"), lambda day: formats.short_date(day) if day else "–"
    )
    file_link = column("file", _("SEPA file"), linked)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Order]:
        key = Concat(Value(keys.ORDER), OuterRef("end_to_end_id"))
        again = Concat(key, Value(":"), Cast(OuterRef("rebookings"), CharField()))
        booked = LedgerEntry.objects.filter(Q(key=key) | Q(key=again))
        return (
            super().get_queryset(request).annotate(was_booked=Exists(booked), left_at=F("file__fetched_at"))
        )

    @admin.display(description=_("state"), ordering="state")
    def status(self, row: Order) -> str:
        if row.state == Order.State.SUBMITTED:
            return (
                badge(_("with the bank"))
                if vars(row)["left_at"]
                else badge(_("not handed in yet"), "warning")
            )
        if row.state == Order.State.RETURNED and not vars(row)["was_booked"]:
            return badge(pgettext("order", "rejected"), "bad")
        return badge(row.get_state_display(), {"booked": "good", "returned": "bad"}.get(row.state, "neutral"))


# Released names
WARNINGS_SHOWN, PaymentFileAdmin = file_pages.WARNINGS_SHOWN, file_pages.PaymentFileAdmin
MakeFiles, Collect, PayOut = file_pages.MakeFiles, file_pages.Collect, file_pages.PayOut
Download, Withdraw = file_pages.Download, file_pages.Withdraw
