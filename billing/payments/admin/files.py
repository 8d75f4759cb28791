from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, ClassVar

from django.contrib import admin, messages
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import content_disposition_header
from django.utils.translation import gettext, pgettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.payments import (
    files,
    forms,
    ordering,
    paid_meanwhile,
    recalling,
)
from billing.payments.access import sees_all
from billing.payments.admin.base import (
    BankAdmin,
    condition_filter,
    day_column,
    list_link,
)
from billing.payments.admin_actions import runs
from billing.payments.admin_actions.base import fact
from billing.payments.models import Order, PaymentFile
from common.framework import formats
from common.framework.admin import badge, euro_column
from common.framework.admin_actions import Step
from common.framework.ways_back import Final, Undo
from common.messages import Message, message

WARNINGS_SHOWN = runs.WARNINGS_SHOWN
_ORDERS_SHOWN = 50
_BEFORE_LEAVING = "billing/payments/admin/before_leaving.html"


class MakeFiles(Step[None]):
    permission = "payments.add_paymentfile"
    button = _("Make the files")
    form_class = forms.DueByForm
    has_preview = True
    way_back = Undo("withdraw", model="payments.paymentfile")
    kind: ClassVar[PaymentFile.Kind]
    operation: ClassVar[Callable[..., ordering.Outcome]]

    def applies(self) -> bool:
        return sees_all(self.request)

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"due_by": ordering.usual_day(self.today)}}

    def preview(self, data: dict[str, Any]) -> str:
        return runs.orders_preview(ordering.foresee(self.kind, due_by=data["due_by"], today=self.today))

    def perform(self, data: dict[str, Any]) -> str:
        outcome = type(self).operation(due_by=data["due_by"], today=self.today)
        for warning in outcome.warnings[:WARNINGS_SHOWN]:
            messages.warning(self.request, formats.translated(warning))
        if more := outcome.warnings[WARNINGS_SHOWN:]:
            messages.warning(self.request, gettext("Further contracts that were left out: %s.") % len(more))
        if not outcome.files:
            return gettext("Nothing is due.")
        self.remember(outcome.files[0], files=[file.pk for file in outcome.files])
        self.concerns(*outcome.files)
        return gettext("New files: %s. Please download them and hand them to the bank.") % len(outcome.files)


class Collect(MakeFiles):
    slug = "collect"
    title = _("Collect what is due")
    intro = _("What was not announced for this day gets a notice, and is debited after the notice period.")
    kind = PaymentFile.Kind.DEBIT
    operation = ordering.collect


class PayOut(MakeFiles):
    slug = "pay-out"
    title = _("Pay out credits")
    intro = _("Refunds from invoices, feed-in credits, and what is left after a final invoice.")
    kind = PaymentFile.Kind.TRANSFER
    operation = ordering.pay_out


def _before_leaving(file: PaymentFile, *, on: date) -> dict[str, Any]:
    if file.fetched_at or file.withdrawn_on:
        return {}
    outdated = [order.pk for order in recalling.outdated_orders(file, on=on)]
    doubtful = paid_meanwhile.doubtful_debits(file).exclude(pk__in=outdated)
    lists = [
        (
            gettext(
                "These customers may have paid: they are in credit, or a payment in the queue names them."
            ),
            doubtful,
            True,
        ),
        (
            gettext("These orders are no longer right, and are taken out as the file leaves."),
            file.orders.filter(pk__in=outdated[:_ORDERS_SHOWN]).order_by("pk"),
            False,
        ),
    ]
    shown = [
        (text, its.select_related("contract__customer")[:_ORDERS_SHOWN], can) for text, its, can in lists
    ]
    return {"lists": shown}


class Download(Step[PaymentFile]):
    slug = "download"
    title = _("Download for the bank")
    permission = "payments.change_paymentfile"
    intro = _(
        "As the file first leaves, it loses what has since been paid, flagged or blocked. "
        "Its page then shows the final total, and what was taken out."
    )
    button = _("Download")
    way_back = Final(_("The file then counts as handed in. If the bank does not get it, withdraw it."))

    def applies(self) -> bool:
        return not self.target.withdrawn_on

    def details(self) -> str:
        if self.target.fetched_at:
            note = gettext("This file was fetched before. Make sure that the bank does not have it already.")
        elif self.target.first_day < self.today:
            note = gettext("Its execution day is past. Better withdraw the file and make a new one.")
        else:
            note = ""
        warning = format_html('<p class="errornote">{}</p>', note) if note else ""
        context = _before_leaving(self.target, on=self.today)
        return format_html("{}{}", warning, render_to_string(_BEFORE_LEAVING, context))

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
    way_back = Final(_("Make a new file. If the bank executes this one after all, its statement books it."))

    def _files(self) -> QuerySet[PaymentFile]:
        """All that the run has made, if that is taken back."""
        ids = fact(self, "files") or [self.target.pk]
        return PaymentFile.objects.filter(pk__in=ids, withdrawn_on=None).order_by("pk")

    def applies(self) -> bool:
        orders = Order.objects.filter(file__in=self._files(), taken_out_on=None)
        return self._files().exists() and not orders.exclude(state=Order.State.SUBMITTED).exists()

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        for file in self._files().exclude(fetched_at=None) if self.taking_back else ():
            yield message("%(file)s was fetched. If the bank has it, money moves twice.", file=str(file))

    @transaction.atomic
    def perform(self, data: dict[str, Any]) -> str:
        count = sum(files.withdraw(file, on=self.today) for file in self._files())
        return gettext("Orders withdrawn: %s.") % count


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

    def page_context(self, request: HttpRequest, target: PaymentFile) -> dict[str, Any]:
        if not request.user.has_perm(Download.permission):
            return {}
        return {"overview": _BEFORE_LEAVING, **_before_leaving(target, on=timezone.localdate())}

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
