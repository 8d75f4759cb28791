from collections.abc import Callable
from typing import Any, ClassVar

from django.contrib import admin, messages
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Concat
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import content_disposition_header
from django.utils.translation import gettext, pgettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import LedgerEntry
from billing.payments import files, forms, keys, mandates, ordering, returning, returns
from billing.payments.access import sees_all
from billing.payments.admin.base import (
    BankAdmin,
    ContractRowsAdmin,
    condition_filter,
    day_column,
    linked,
    list_link,
)
from billing.payments.models import Order, PaymentFile
from common.framework import formats
from common.framework.admin import badge, column, euro_column
from common.framework.admin_actions import Step

WARNINGS_SHOWN = 10


class MakeFiles(Step[None]):
    permission = "payments.add_paymentfile"
    button = _("Make the files")
    form_class = forms.DueByForm
    operation: ClassVar[Callable[..., ordering.Outcome]]

    def applies(self) -> bool:
        return sees_all(self.request)

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"due_by": ordering.usual_day(self.today)}}

    def perform(self, data: dict[str, Any]) -> str:
        outcome = type(self).operation(due_by=data["due_by"], today=self.today)
        for warning in outcome.warnings[:WARNINGS_SHOWN]:
            messages.warning(self.request, formats.translated(warning))
        if more := outcome.warnings[WARNINGS_SHOWN:]:
            messages.warning(self.request, gettext("Further contracts that were left out: %s.") % len(more))
        if not outcome.files:
            return gettext("Nothing is due.")
        return gettext("New files: %s. Please download them and hand them to the bank.") % len(outcome.files)


class Collect(MakeFiles):
    slug = "collect"
    title = _("Collect what is due")
    intro = _("What was not announced for this day gets a notice, and is debited after the notice period.")
    operation = ordering.collect


class PayOut(MakeFiles):
    slug = "pay-out"
    title = _("Pay out credits")
    intro = _("Refunds from invoices, feed-in credits, and what is left after a final invoice.")
    operation = ordering.pay_out


class Download(Step[PaymentFile]):
    slug = "download"
    title = _("Download for the bank")
    permission = "payments.change_paymentfile"
    intro = _(
        "As the file first leaves, it loses what has since been paid, flagged or blocked. "
        "Its page then shows the final total, and what was taken out."
    )
    button = _("Download")

    def applies(self) -> bool:
        return not self.target.withdrawn_on

    def details(self) -> str:
        if self.target.fetched_at:
            note = gettext("This file was fetched before. Make sure that the bank does not have it already.")
        elif self.target.first_day < self.today:
            note = gettext("Its execution day is past. Better withdraw the file and make a new one.")
        else:
            return ""
        return format_html('<p class="errornote">{}</p>', note)

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        disposition = str(content_disposition_header(True, self.target.filename))
        return HttpResponse(
            files.fetch(self.target),
            content_type="application/xml",
            headers={"Content-Disposition": disposition},
        )


class Withdraw(Step[PaymentFile]):
    slug = "withdraw"
    title = _("Withdraw the file")
    permission = "payments.change_paymentfile"
    intro = _("Only if the bank has rejected the file or never got it. Its items go into the next file.")

    def applies(self) -> bool:
        return (
            not self.target.withdrawn_on
            and not self.target.contents.exclude(state=Order.State.SUBMITTED).exists()
        )

    def perform(self, data: dict[str, Any]) -> str:
        return gettext("Orders withdrawn: %s.") % files.withdraw(self.target, on=self.today)


@admin.register(PaymentFile)
class PaymentFileAdmin(BankAdmin[PaymentFile]):
    list_display = ["day", "state", "kind", "supplier", "orders", "sum"]
    list_filter = [
        condition_filter(
            "state",
            _("state"),
            waiting=(_("to be handed in"), Q(fetched_at=None, withdrawn_on=None)),
            fetched=(_("fetched"), Q(fetched_at__isnull=False, withdrawn_on=None)),
            withdrawn=(pgettext_lazy("order", "withdrawn"), Q(withdrawn_on__isnull=False)),
        ),
        "kind",
        "supplier",
    ]
    list_select_related = ["supplier"]
    search_fields = ["message_id"]
    ordering = ["-pk"]
    fields = [
        *("message_id", "kind", "supplier", "day", "orders", "sum", "taken_out"),
        *("state", "created_at", "fetched_at"),
    ]
    steps = [Download, Withdraw]
    list_steps = [Collect, PayOut]

    day = day_column("first_day", _("execution day"))
    sum = euro_column("total", _("total"))

    @admin.display(description=_("number of orders"), ordering="count")
    def orders(self, file: PaymentFile) -> str:
        query = f"file__id__exact={file.pk}&taken_out_on__isnull=True"
        return list_link("order", query, formats.number(file.count))

    @admin.display(description=_("taken out before it left"))
    def taken_out(self, file: PaymentFile) -> str:
        count = file.orders.exclude(taken_out_on=None).count()
        query = f"file__id__exact={file.pk}&taken_out_on__isnull=False"
        return list_link("order", query, formats.number(count)) if count else "–"

    @admin.display(description=_("state"))
    def state(self, file: PaymentFile) -> str:
        if file.withdrawn_on:
            return badge(pgettext("order", "withdrawn"))
        return badge(_("fetched"), "good") if file.fetched_at else badge(_("to be handed in"), "warning")


class Reject(Step[Order]):
    slug = "rejected"
    title = _("Rejected by the bank")
    permission = "payments.change_order"
    intro = _(
        "For a single order that the bank refused and never booked. What follows depends on the reason."
    )
    form_class = forms.RejectForm

    def applies(self) -> bool:
        return self.target.state == Order.State.SUBMITTED

    def perform(self, data: dict[str, Any]) -> str:
        files.reject(self.target, on=self.today, reason=data["reason"])
        return gettext("The item is open again.")


class Release(Step[Order]):
    slug = "try-again"
    title = _("Try again")
    permission = "payments.change_order"
    intro = _("If the customer asks for it. The next run takes the item again; a debit gets a new notice.")

    def applies(self) -> bool:
        return self.target.state == Order.State.RETURNED and not self.target.may_repeat

    def perform(self, data: dict[str, Any]) -> str:
        files.release(self.target)
        return gettext("The next run takes the item again.")


class Resume(Step[Order]):
    slug = "resume"
    title = _("Debit this account again")
    permission = "payments.change_order"
    intro = _("Once the customer says that the bank no longer blocks our debits.")

    def applies(self) -> bool:
        mandate = self.target.mandate
        return self.target.state == Order.State.RETURNED and bool(mandate.suspended_on and not mandate.ended)

    def perform(self, data: dict[str, Any]) -> str:
        mandates.resume(self.target.mandate)
        return gettext("The mandate is used again.")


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
    steps = [Reject, Release, Resume]

    execution = day_column("day", _("execution day"))
    sum = euro_column("amount", _("amount"))
    reason = column(
        "return_reason", _("reason for the return"), lambda code: returns.described(code) if code else "–"
    )
    item_name = column("item", _("open item"), str)
    mandate_name = column("mandate", _("mandate"), linked)
    account = column("iban", _("IBAN"), formats.iban)
    bank_charge = euro_column("charge", _("bank's charge"))
    taken_out = column(
        "taken_out_on", _("taken out of the file on"), lambda day: formats.short_date(day) if day else "–"
    )
    file_link = column("file", _("SEPA file"), linked)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Order]:
        booked = LedgerEntry.objects.filter(key=Concat(Value(keys.ORDER), OuterRef("end_to_end_id")))
        return super().get_queryset(request).annotate(was_booked=Exists(booked))

    @admin.display(description=_("state"), ordering="state")
    def status(self, order: Order) -> str:
        if order.state == Order.State.RETURNED and not vars(order)["was_booked"]:
            return badge(pgettext("order", "rejected"), "bad")
        return badge(
            order.get_state_display(), {"booked": "good", "returned": "bad"}.get(order.state, "neutral")
        )
