"""Deciding about flagged invoices."""

from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponseRedirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import corrections, flag_clearing, tasks
from billing.invoicing.models import Invoice, InvoiceFlag
from common.framework import formats
from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Final, Undo
from common.messages import Message, message
from contracts.agreements.models import Contract
from web.office.admin_actions.bill_undoing import ReasonForm
from web.office.models import ContractToCorrect

MAY_CORRECT = "office.change_contracttocorrect"


class _CorrectionForm(ReasonForm):
    seen = forms.CharField(widget=forms.HiddenInput, required=False)


class Correct(Step[Invoice | ContractToCorrect]):
    """From an invoice on, or from a contract's first flagged one."""

    slug = "correct"
    title = _("Recalculate and correct")
    intro = _("Invoices that come out differently are cancelled and issued anew. Payments carry over.")
    permission = MAY_CORRECT
    form_class = _CorrectionForm
    way_back = Final(_("An issued invoice stays. Put the reading, price or term right, and correct again."))

    def applies(self) -> bool:
        return not isinstance(self.target, Invoice) or self.target.status == Invoice.Status.ISSUED

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"seen": self._digest}}

    def details(self) -> str:
        return _table(self._correction)

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        """The table above the form is the preview, so it asks again only if that has changed."""
        if data["seen"] not in ("", self._digest):
            yield message(
                "The result has changed since you opened this page. The difference to pay is %(amount)s.",
                amount=formats.euro(self._correction.difference),
            )

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        contract, since = self._scope()
        issued = corrections.correct(contract, on=self.today, since=since, reason=data["reason"])
        if issued:
            messages.success(self.request, gettext("Issued: %s.") % ", ".join(i.number for i in issued))
        else:
            messages.success(self.request, gettext("No difference, so there is no new invoice."))
        return HttpResponseRedirect(admin_url(contract))

    @cached_property
    def _correction(self) -> corrections.Correction:
        contract, since = self._scope()
        return corrections.propose(contract, on=self.today, since=since)

    @property
    def _digest(self) -> str:
        return sha256(self.details().encode()).hexdigest()

    def _scope(self) -> tuple[Contract, Any]:
        if isinstance(self.target, Invoice):
            return self.target.contract, self.target.first_day
        return Contract.including_void.get(pk=self.target.pk), None


def _table(correction: corrections.Correction) -> str:
    return render_to_string("web/office/correction_table.html", {"correction": correction})


def _remember_flags(step: Step[Any], flags: QuerySet[InvoiceFlag]) -> None:
    if found := list(flags.select_related("invoice").order_by("pk")):
        step.remember(found[0].invoice, flags=[flag.pk for flag in found])


class LeaveAsIssued(Step[ContractToCorrect]):
    slug = "leave"
    title = _("Leave as issued")
    intro = _("For a change that is not meant for the past. The invoices stay, and their flags are cleared.")
    permission = MAY_CORRECT
    way_back = Undo("flag-again", model="billing.invoice")

    def details(self) -> str:
        return _table(corrections.propose(self.target, on=self.today))

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        _remember_flags(self, corrections.open_flags().filter(invoice__contract=self.target.pk))
        flag_clearing.leave_as_issued(self.target.pk, now=timezone.now())
        messages.success(self.request, gettext("The invoices stay as they were issued."))
        return HttpResponseRedirect(reverse("admin:office_contracttocorrect_changelist"))


class MarkChecked(Step[Invoice]):
    slug = "checked"
    title = _("Mark as checked")
    intro = _("The invoice stays as it is, and its flags are cleared.")
    permission = MAY_CORRECT
    way_back = Undo("flag-again")

    def applies(self) -> bool:
        return self._flags.exists()

    def perform(self, data: dict[str, Any]) -> str:
        _remember_flags(self, self._flags)
        flag_clearing.mark_checked(self._flags, now=timezone.now())
        return gettext("%s stays as it was issued.") % self.target.number

    @property
    def _flags(self) -> QuerySet[InvoiceFlag]:
        return self.target.flags.filter(cleared_at=None)


class FlagAgain(Step[Invoice]):
    """From the invoice's own menu, it takes the flags that were cleared last."""

    slug = "flag-again"
    title = _("Flag again")
    intro = _("The flags are raised again. Money waits once more for an invoice whose facts have changed.")
    permission = MAY_CORRECT
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return bool(flag_clearing.to_raise_again(self._cleared))

    def perform(self, data: dict[str, Any]) -> str:
        numbers = dict.fromkeys(flag.invoice.number for flag in flag_clearing.raise_again(self._cleared))
        return gettext("Flagged again: %s.") % ", ".join(numbers)

    @property
    def _cleared(self) -> QuerySet[InvoiceFlag]:
        if self.taking_back:
            return InvoiceFlag.objects.filter(pk__in=self.taking_back.facts.get("flags", ()))
        latest = self.target.flags.exclude(cleared_at=None).order_by("-cleared_at").values("cleared_at")[:1]
        return self.target.flags.filter(cleared_at=latest)


class ReviewFlags(Step[None]):
    slug = "review"
    title = _("Drop those without a difference")
    intro = _("Recalculates all flagged invoices and clears the flags of those that come out the same.")
    permission = MAY_CORRECT
    way_back = Final(_("It clears only flags that make no difference."), is_worth_a_warning=False)

    def perform(self, data: dict[str, Any]) -> str:
        tasks.review_flags.delay()
        return gettext("The review has been started.")
