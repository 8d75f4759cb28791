"""Steps that take back a contract's billing."""

from typing import Any

from django import forms
from django.db import transaction
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import undoing
from billing.invoicing.models import Invoice
from billing.invoicing.operations import Billed
from common.framework import formats
from common.framework.admin_actions import Step
from common.periods import Period
from contracts.agreements import meter_entries
from contracts.metering.models import Reading
from web.office.admin_actions.meter_undoing import UndoStep, WhichForm
from web.office.admin_actions.preview import days


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason, as the customer will see it"), max_length=300, required=False)


class _CancellingForm(WhichForm, ReasonForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.order_fields(["which", "reason"])


def remember_invoices(step: Step[Any], billed: Billed) -> None:
    """What `TakeBackInvoices` needs."""
    if ids := [draft.invoice.pk for draft in billed.drafts]:
        step.remember(row=ids[-1], invoices=ids)


def _with_documents(done: str, issued: list[Invoice]) -> str:
    numbers = gettext("Issued: %s.") % ", ".join(invoice.number for invoice in issued)
    return f"{done} {numbers}" if issued else done


class TakeBackInterim(UndoStep):
    slug = "undo-interim"
    title = _("Take back an interim invoice")
    intro = _("It is cancelled, and its days are billed with the year. The customer gets the cancellation.")
    form_class = _CancellingForm
    label = _("Interim invoice")

    def candidates(self) -> dict[Any, str]:
        requests = self.target.interim_requests.order_by("-last_day")
        return {request: gettext("Up to %s") % formats.short_date(request.last_day) for request in requests}

    @transaction.atomic
    def perform(self, data: dict[str, Any]) -> str:
        if reading := Reading.objects.filter(pk=self.facts.get("reading", 0)).first():
            meter_entries.take_back_entry(reading, on=self.today, version=self.facts["version"])
        issued = undoing.take_back_interim(data["which"], on=self.today, reason=data["reason"])
        return _with_documents(gettext("The interim invoice is taken back."), issued)


class TakeBackRelease(UndoStep):
    slug = "undo-release"
    title = _("Take back a release")
    intro = _("The invoice is cancelled, with those after it, and the period is held again.")
    permission = "billing.add_release"
    form_class = _CancellingForm
    label = _("Released consumption")

    def candidates(self) -> dict[Any, str]:
        return {
            row: f"{days(Period.inclusive(row.first_day, row.last_day))}: {formats.number(row.kwh, 0)} kWh"
            for row in self.target.releases.order_by("-pk")
        }

    def perform(self, data: dict[str, Any]) -> str:
        issued = undoing.take_back_release(data["which"], on=self.today, reason=data["reason"])
        return _with_documents(gettext("The release is taken back."), issued)


class TakeBackInvoices(UndoStep):
    slug = "undo-bill"
    title = _("Take back the last invoice")
    intro = _(
        "It is cancelled without a replacement, and the customer gets the cancellation. The next run bills "
        "its days again, so mend what was wrong before that."
    )
    permission = "billing.add_billrun"
    form_class = _CancellingForm
    label = _("Invoice")

    def candidates(self) -> dict[Any, str]:
        standing = Invoice.objects.standing().filter(contract=self.target).defer("snapshot")
        if self.taking_back:
            standing = standing.filter(pk__in=self.facts.get("invoices", ()))
        latest_first = standing.order_by("-first_day")
        return {
            invoice: f"{invoice.number}, {days(invoice.period)}: {formats.euro(invoice.gross)}"
            for invoice in latest_first[:1]
        }

    def perform(self, data: dict[str, Any]) -> str:
        ids = self.facts.get("invoices", [data["which"].pk])
        issued = undoing.take_back_invoices(self.target, ids, on=self.today, reason=data["reason"])
        return _with_documents(gettext("The billing is taken back."), issued)


STEPS = [TakeBackInterim, TakeBackRelease, TakeBackInvoices]
