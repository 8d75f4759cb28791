"""Staff check the withdrawals that nobody has verified."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import BaseAdmin, ReadOnly, badge, column, link
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from contracts.agreements.models import Contract
from contracts.users.models import User
from web.storefront import queries
from web.storefront.admin_actions import Deciding
from web.storefront.models import Application, Withdrawal
from web.storefront.withdrawals import operations

_TONES = {"waiting": "warning", "done": "good"}


class _CarryOutForm(forms.Form):
    subject = forms.CharField(label=_("Number of the contract or application"), max_length=40)
    is_checked = forms.BooleanField(label=_("I have made sure that it comes from the customer"))
    accept_late = forms.BooleanField(
        label=_("Carry it out even if it is late"),
        required=False,
        help_text=_("As goodwill, or because the customer did not get the withdrawal notice and its form."),
    )

    def __init__(self, *args: Any, user: User, **options: Any) -> None:
        super().__init__(*args, **options)
        self.user = user

    def clean_subject(self) -> operations.Subject:
        found = operations.find(self.cleaned_data["subject"])
        if found is None or not queries.is_visible(found, user=self.user):
            raise forms.ValidationError(_("There is no contract or application with this number."))
        return found


class _RejectForm(forms.Form):
    reason = forms.CharField(
        label=_("Reason"),
        max_length=1000,
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text=_(
            "The sender reads this, and may be a stranger: say nothing about a customer. Without a reason, "
            "no e-mail is sent."
        ),
    )


class _Checking(Deciding[Withdrawal]):
    permission = "storefront.change_withdrawal"
    way_back = Undo("reopen")

    def applies(self) -> bool:
        return self.target.state == Withdrawal.State.WAITING

    def details(self) -> str:
        withdrawal, subject = self.target, self.target.subject
        context = {
            "withdrawal": withdrawal,
            "subject": subject and link(subject),
            "person": subject.customer if isinstance(subject, Contract) else subject,
            "is_from_the_address_on_file": operations.is_from_the_address_on_file(withdrawal),
            "is_in_time": operations.is_in_time(withdrawal),
        }
        return render_to_string("admin/storefront/withdrawal.html", context)


class _CarryOut(_Checking):
    slug = "carry-out"
    title = _("Carry out the withdrawal")
    intro = _("It counts from the time when it was sent. The customer gets an e-mail with the result.")
    form_class = _CarryOutForm

    def form_options(self) -> dict[str, Any]:
        subject = self.target.subject
        number = subject.reference if isinstance(subject, Application) else subject and subject.number
        return {"user": self.request.user, "initial": {"subject": number}}

    def perform(self, data: dict[str, Any]) -> str:
        operations.carry_out(
            self.target, data["subject"], by=self.clerk, now=timezone.now(), accept_late=data["accept_late"]
        )
        return gettext("The withdrawal is carried out.")


class _Reject(_Checking):
    slug = "reject"
    title = _("Reject the withdrawal")
    form_class = _RejectForm

    def perform(self, data: dict[str, Any]) -> str:
        operations.reject(self.target, reason=data["reason"], by=self.clerk, now=timezone.now())
        return gettext("The withdrawal is rejected.")


class _Reopen(Step[Withdrawal]):
    slug, title, permission = "reopen", _("Check it again"), "storefront.change_withdrawal"
    intro = _(
        "The withdrawal waits for a decision again. A contract or application that it has ended goes on, "
        "and whoever was told the result gets an e-mail."
    )
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.state != Withdrawal.State.WAITING and self.target.decided_by_id is not None

    def perform(self, data: dict[str, Any]) -> str:
        operations.reopen(self.target)
        return gettext("It waits for a decision again.")


@admin.register(Withdrawal)
class WithdrawalAdmin(ReadOnly, BaseAdmin[Withdrawal]):
    list_display = ["name", "state_badge", "about", "email", "sent_at"]
    list_filter = ["state"]
    search_fields = ["name", "about", "email"]
    ordering = ["-sent_at"]
    fieldsets = [
        (None, {"fields": ["state_badge", "name", "about", "email", "sent_at", "subject_link"]}),
        (_("Course"), {"fields": ["decided_at", "clerk", "reason"]}),
    ]
    steps = [_CarryOut, _Reject, _Reopen]

    state_badge = column(
        "state", _("state"), lambda s: badge(Withdrawal.State(s).label, _TONES.get(s, "neutral"))
    )
    subject_link = column("subject", _("Found under this number"), link)
    clerk = column("decided_by", _("decided by"), str)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Withdrawal]:
        return queries.withdrawals_visible_to(request.user)
