from datetime import date
from functools import cached_property

from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models.invoices import Invoice
from common.framework.guards import Frozen
from common.periods import Period
from contracts.agreements.models import Contract

# How the keys of some entries begin. Their kind alone does not say what they are.
REMINDER_FEE, BANK_CHARGE, LOWERED = "reminder:", "charge:", "instalment-lowered:"
MANUAL_CHARGE, GOODWILL_BACK, RAISED = "manual-charge:", "goodwill-back:", "instalment-raised:"
CREDIT_NOTE = "credit_note"

_NAMES = {
    CREDIT_NOTE: _("Credit note"),
    REMINDER_FEE: _("Reminder fee"),
    BANK_CHARGE: _("Bank's charge for a returned debit"),
    LOWERED: _("Instalment lowered"),
    RAISED: _("Instalment raised"),
    MANUAL_CHARGE: pgettext_lazy("ledger", "Charge"),
    GOODWILL_BACK: _("Goodwill credit taken back"),
}


def entry_name(purpose: str) -> str:
    """For a `LedgerEntry.purpose`, in the active language."""
    return str(_NAMES.get(purpose) or LedgerEntry.Kind(purpose).label)


def booking_day(entry: str = "") -> Coalesce:
    """`LedgerEntry.booked_on` in a query. `entry` leads to it from another model, such as `debit__`."""
    return Coalesce(f"{entry}moved_to", f"{entry}day")


def booked_in(period: Period, entry: str = "") -> Q:
    """Unlike a condition on `booking_day`, it can use the indexes."""
    days = (period.start, period.last)
    return Q((f"{entry}day__range", days), (f"{entry}moved_to", None)) | Q((f"{entry}moved_to__range", days))


class ClosedDay(Frozen):
    """The ledger takes nothing more for this day or any before it."""

    day = models.DateField(primary_key=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.day)


class _Entries(models.QuerySet["LedgerEntry"]):
    def named(self) -> "_Entries":
        """For a list that shows their names, which else costs a query for each invoice."""
        return self.annotate(is_credit_note=F("invoice__is_credit_note"))  # type: ignore[no-redef]


class LedgerEntry(Frozen):
    """A positive amount is owed by the customer. A contract's balance is the sum of its entries.

    `key` names the event, so that none can be posted twice.
    """

    class Kind(models.TextChoices):
        INVOICE = "invoice", _("Invoice")
        CANCELLATION = "cancellation", _("Cancellation")
        INSTALMENT = "instalment", _("Instalment")
        TAKEN_BACK = "taken_back", _("Instalment taken back")
        PAYMENT = "payment", _("Payment")
        PAYOUT = "payout", _("Payout")
        RETURNED = "returned", _("Payment returned")
        FEE = "fee", _("Fee")
        GOODWILL = "goodwill", _("Goodwill credit")
        WRITE_OFF = "write_off", _("Written off")
        REVIVED = "revived", _("Write-off reversed")
        TRANSFER = "transfer", _("Transfer between contracts")
        OPENING = "opening", _("Balance taken over")
        OPENING_INSTALMENTS = "opening_instalments", _("Instalments taken over")

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="entries", verbose_name=_("contract"))
    key = models.CharField(max_length=100, unique=True)
    kind = models.CharField(_("kind"), max_length=19, choices=Kind)
    day = models.DateField(_("date"), db_index=True)
    due_on = models.DateField(_("due"))
    amount = models.DecimalField(_("amount"), max_digits=13, decimal_places=2)
    vat = models.DecimalField(_("VAT in it"), max_digits=13, decimal_places=2, default=0)
    reference = models.CharField(_("reference"), max_length=200, blank=True)
    invoice = models.OneToOneField(
        Invoice, models.PROTECT, null=True, blank=True, related_name="entry", verbose_name=_("invoice")
    )
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="reversal", verbose_name=_("reverses")
    )
    # Of an instalment: the invoice whose period holds this day deducts it.
    towards = models.DateField(_("towards the invoice for"), null=True, blank=True)
    # The first open day, if the books were closed for `day` when it was posted.
    moved_to = models.DateField(_("booked later, on"), null=True, blank=True)
    written_off = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        db_index=False,
        related_name="write_offs",
        verbose_name=_("writes off"),
    )

    objects = _Entries.as_manager()

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = _("ledger")
        indexes = [
            models.Index(fields=["moved_to"], condition=Q(moved_to__isnull=False), name="moved_entries"),
            models.Index(fields=["contract"], condition=Q(written_off__isnull=False), name="write_offs"),
        ]

    def __str__(self) -> str:
        says_it_all = self.purpose in (REMINDER_FEE, BANK_CHARGE)
        return self.name if says_it_all else f"{self.name} {self.reference}".strip()

    @property
    def booked_on(self) -> date:
        """The day on which the accountant's reports count it."""
        return self.moved_to or self.day

    @cached_property
    def is_credit_note(self) -> bool:
        return self.invoice is not None and self.invoice.is_credit_note

    @property
    def purpose(self) -> str:
        """Its kind, or a code that says more."""
        if self.kind == self.Kind.INVOICE and self.is_credit_note:
            return CREDIT_NOTE
        prefix = self.key[: self.key.find(":") + 1]
        return prefix if prefix in _NAMES else self.kind

    @property
    def name(self) -> str:
        return entry_name(self.purpose)


class Settlement(Frozen):
    """Part of a credit pays part of a debit. A negative amount takes that back. `day` is the booking day."""

    debit = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="settled_by")
    credit = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="settles")
    amount = models.DecimalField(_("amount"), max_digits=13, decimal_places=2)
    day = models.DateField(_("date"))

    class Meta:
        verbose_name = _("settlement")
        verbose_name_plural = _("settlements")

    def __str__(self) -> str:
        return f"{self.credit_id} > {self.debit_id}: {self.amount}"


class OpenItem(models.Model):
    """What is left of an entry after its settlements. Only `billing.invoicing.ledger` changes the amount."""

    entry = models.OneToOneField(
        LedgerEntry,
        models.PROTECT,
        primary_key=True,
        related_name="open_item",
        verbose_name=_("ledger entry"),
    )
    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="open_items", verbose_name=_("contract")
    )
    due_on = models.DateField(_("due"), db_index=True)
    amount = models.DecimalField(_("open amount"), max_digits=13, decimal_places=2)
    in_transit = models.BooleanField(
        _("with the bank"), default=False, help_text=_("A debit or transfer for it is under way.")
    )

    class Meta:
        verbose_name = _("open item")
        verbose_name_plural = _("open items")
        constraints = [models.CheckConstraint(condition=~Q(amount=0), name="open_item_is_open")]

    def __str__(self) -> str:
        return str(self.entry)
