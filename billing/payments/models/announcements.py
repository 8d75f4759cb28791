from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import Invoice, LedgerEntry
from billing.payments.models.arrears import PaymentPlan
from common.framework.guards import Frozen
from contracts.agreements.models import Contract


class Way(models.TextChoices):
    DEBIT = "debit", pgettext_lazy("open item", "will be debited")
    TRANSFER = "transfer", pgettext_lazy("open item", "to be transferred")
    PAYOUT = "payout", pgettext_lazy("open item", "will be paid out")


class Why(models.TextChoices):
    """Why an item is settled in its way."""

    MANDATE = "mandate", _("direct debit is agreed")
    PLAN = "plan", _("as the payment plan says")
    NO_DIRECT_DEBIT = "no_direct_debit", _("no direct debit is agreed")
    NO_MANDATE = "no_mandate", _("there is no mandate that can be used")
    ASKED_FOR = "asked_for", _("a transfer was asked for")
    CREDIT = "credit", _("it is a credit")


class Wait(models.TextChoices):
    """What keeps an item from being debited, asked for or paid out."""

    WITH_THE_BANK = "with_the_bank", _("the order is with the bank")
    OTHER_ORDER = "other_order", _("another order is under way")
    FLAG = "flag", _("an invoice is being checked")
    REVERSAL = "reversal", _("a reversal by the bank is being checked")
    BLOCK = "block", _("the amount is disputed")
    APPROVAL = "approval", _("a further credit is being checked")
    COLLECTION = "collection", _("a collection agency has the claim")
    NEXT_INVOICE = "next_invoice", _("it is settled with the next invoice")
    NEXT_REQUEST = "next_request", _("it is set off against the next amount due")
    NO_ACCOUNT = "no_account", _("there is no account to pay it to")
    PAYOUT_RETURNED = "payout_returned", _("a transfer to the account came back")


class Announcement(Frozen):
    """What the customer was told about an item. The latest one counts.

    Without `entry` it is about the parts of `plan`, or else about every instalment of that amount. Without
    `due_on` the way is settled, but the customer has yet to be told a day; without `way` not even that.
    A debit is announced only under the mandate that was named.
    """

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="announcements")
    entry = models.ForeignKey(LedgerEntry, models.PROTECT, null=True, related_name="announcements")
    plan = models.ForeignKey(PaymentPlan, models.PROTECT, null=True, related_name="announcements")
    told_on = models.DateField()
    way = models.CharField(max_length=8, choices=Way, blank=True)
    amount = models.DecimalField(max_digits=13, decimal_places=2)
    due_on = models.DateField(null=True)
    # Of a corrected invoice only `difference` is newly due. The rest has been since `earlier_due_on`.
    difference = models.DecimalField(max_digits=13, decimal_places=2, null=True)
    earlier_due_on = models.DateField(null=True)
    # The invoice that says it, and what else its document needs to do so.
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="announcements")
    why = models.CharField(max_length=15, choices=Why, blank=True)
    waits_for = models.CharField(max_length=15, choices=Wait, blank=True)
    iban = models.CharField(max_length=34, blank=True)
    mandate_reference = models.CharField(max_length=35, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.entry_id}: {self.way} {self.amount}"
