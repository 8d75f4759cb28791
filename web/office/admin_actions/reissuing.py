"""Steps on an invoice that need no new calculation."""

from html import unescape
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseRedirect
from django.template.loader import render_to_string
from django.utils.html import strip_tags
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import corrections, ledger, readdressing
from billing.invoicing.models import Invoice
from billing.invoicing.operations import bill_contracts
from common.framework import formats
from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, RefusedError, message
from web.office.admin_actions.customers.base import shown
from web.office.admin_actions.preview import taken_back
from web.operations.reissuing import reissue

_MAY_CORRECT = "office.change_contracttocorrect"


class Reissue(Step[Invoice]):
    slug = "reissue"
    title = _("Reissue to today's name and address")
    intro = _("For the same person. If the invoice is somebody else's, change the contract's customer.")
    permission = "contracts.change_customer"
    has_preview = True
    way_back = Undo("restore-recipient", model="billing.invoice")

    def recipient(self) -> dict[str, Any]:
        return readdressing.todays_recipient(self.target)

    def applies(self) -> bool:
        return self.why_not() is None

    def why_not(self) -> Message | None:
        return readdressing.obstacle(self.target, self.recipient())

    def preview(self, data: dict[str, Any]) -> str:
        old, new = self.target.snapshot["recipient"], self.recipient()
        with taken_back():
            reissue(Invoice.objects.get(pk=self.target.pk), recipient=new, on=self.today)
        return shown(
            gettext("%s is cancelled and issued again under a new number. Both documents are sent.")
            % self.target,
            gettext(
                "Amounts, payments, the due date, a payment plan and the dunning stage stay as they are."
            ),
            rows=[
                (gettext("recipient"), _in_a_line(old), _in_a_line(new)),
                (gettext("VAT number"), old.get("vat_number"), new.get("vat_number")),
            ],
        )

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        new = reissue(self.target, recipient=self.recipient(), on=self.today)
        self.remember(new, former=self.target.pk)
        messages.success(self.request, gettext("Issued: %s.") % new.number)
        return HttpResponseRedirect(admin_url(new))


class RestoreRecipient(Reissue):
    slug = "restore-recipient"
    title = _("Reissue to the former name and address")
    way_back = TAKES_BACK  # type: ignore[assignment]

    def recipient(self) -> dict[str, Any]:
        former = Invoice.objects.get(pk=self.taking_back.facts["former"]) if self.taking_back else self.target
        return dict(former.snapshot["recipient"])


class _ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason, as the customer will see it"), max_length=300)


class Cancel(Step[Invoice]):
    slug = "cancel"
    title = _("Cancel without a new invoice")
    intro = _(
        "For an invoice that should not stand while its facts are cleared up. The next run bills its days "
        "again, unless a hold keeps it from that."
    )
    permission = _MAY_CORRECT
    form_class = _ReasonForm
    has_preview = True
    way_back = Undo("bill-again")

    def applies(self) -> bool:
        return _latest(self.target) == self.target

    def why_not(self) -> Message:
        return message("Only a contract's latest invoice can be cancelled without a new one.")

    def preview(self, data: dict[str, Any]) -> str:
        return _with_balance(
            self, data, gettext("The customer gets the cancellation. Payments stay on the account.")
        )

    def perform(self, data: dict[str, Any]) -> str:
        invoice = self.target
        issued = corrections.correct(
            invoice.contract, on=self.today, since=invoice.first_day, reason=data["reason"], only_cancel=True
        )
        return gettext("Issued: %s.") % ", ".join(each.number for each in issued)


class BillAgain(Step[Invoice]):
    slug = "bill-again"
    title = _("Bill these days again")
    permission = _MAY_CORRECT
    has_preview = True
    way_back = TAKES_BACK

    def applies(self) -> bool:
        invoice, latest = self.target, _latest(self.target)
        is_open = latest is None or latest.last_day < invoice.first_day
        return invoice.status == Invoice.Status.CANCELLED and is_open and not invoice.contract.void

    def preview(self, data: dict[str, Any]) -> str:
        return _with_balance(
            self, data, gettext("The customer gets a new invoice, calculated from today's facts.")
        )

    def perform(self, data: dict[str, Any]) -> str:
        contract = self.target.contract
        if not (drafts := bill_contracts([contract.pk], on=self.today).drafts):
            raise RefusedError(
                message("These days cannot be billed at present. The contract's page says why.")
            )
        return gettext("Issued: %s.") % ", ".join(draft.invoice.number for draft in drafts)


def _latest(invoice: Invoice) -> Invoice | None:
    return Invoice.objects.standing().filter(contract=invoice.contract_id).order_by("first_day").last()


def _with_balance(step: Step[Invoice], data: dict[str, Any], sentence: str) -> str:
    contract = step.target.contract
    before = ledger.balance(contract)
    with taken_back():
        step.perform(data)
        after = ledger.balance(contract)
    return shown(sentence, rows=[(gettext("Balance"), formats.euro(before), formats.euro(after))])


def _in_a_line(recipient: dict[str, Any]) -> str:
    lines = render_to_string("contracts/document_store/address.html", {"recipient": recipient})
    return unescape(strip_tags(lines.strip().replace("<br>", ", ")))


INVOICE_STEPS: list[type[Step[Any]]] = [Reissue, RestoreRecipient, Cancel, BillAgain]
