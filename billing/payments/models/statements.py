from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import LedgerEntry
from common.framework import formats
from common.framework.guards import Frozen


class BankAccount(models.Model):
    """An account that statements were read for. Its row lock makes imports take turns."""

    number = models.CharField(_("IBAN"), max_length=64, unique=True)

    class Meta:
        default_permissions = ()
        verbose_name = _("bank account")

    def __str__(self) -> str:
        return formats.iban(self.number)


class StatementQuerySet(models.QuerySet["Statement"]):
    def after_a_gap(self) -> Self:
        """Those before which something is missing that no clerk has explained."""
        return self.filter(gap_since__isnull=False, gap_note="")


class Statement(models.Model):
    """Banks reuse `identifier`, so a statement is told from others by its transactions."""

    account = models.ForeignKey(BankAccount, models.PROTECT, verbose_name=_("bank account"))
    kind = models.CharField(_("format"), max_length=8)
    identifier = models.CharField(_("statement number"), max_length=100)
    page = models.CharField(_("page"), max_length=10, blank=True)
    sequence = models.PositiveBigIntegerField(_("sequence number"), null=True)
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    opening = models.DecimalField(_("opening balance"), max_digits=15, decimal_places=2, null=True)
    closing = models.DecimalField(_("closing balance"), max_digits=15, decimal_places=2, null=True)
    added = models.PositiveIntegerField(_("new transactions"))
    imported_at = models.DateTimeField(_("imported"), auto_now_add=True)
    repeated = models.PositiveIntegerField(null=True)  # transactions that were stored already, if known

    gap_since = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", verbose_name=_("last statement before the gap")
    )
    gap_note = models.CharField(_("explanation of the gap"), max_length=200, blank=True)
    gap_explained_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    objects = StatementQuerySet.as_manager()

    class Meta:
        verbose_name = _("bank statement")
        verbose_name_plural = _("bank statements")

    def __str__(self) -> str:
        return f"{self.identifier}, {formats.short_date(self.last_day)}"


class BankTransaction(models.Model):
    """What `common.readers.camt.Transaction` holds, and what became of it."""

    class State(models.TextChoices):
        OPEN = "open", _("to be assigned")
        MATCHED = "matched", pgettext_lazy("transaction", "assigned")
        SET_ASIDE = "set_aside", _("set aside")
        ITEMISED = "itemised", _("replaced by its parts")
        CANCELLED = "cancelled", _("cancelled out by a reversal")

    statement = models.ForeignKey(
        Statement, models.PROTECT, related_name="transactions", verbose_name=_("bank statement")
    )
    booked_on = models.DateField(_("booking day"), db_index=True)
    amount = models.DecimalField(_("amount"), max_digits=13, decimal_places=2)
    currency = models.TextField(_("currency"))
    entry_position = models.PositiveIntegerField()
    entry_amount = models.DecimalField(max_digits=13, decimal_places=2)
    entry_reference = models.TextField(blank=True)
    is_lump = models.BooleanField(default=False)
    part_ids = models.JSONField(default=list)
    reference = models.TextField(_("bank's reference"), blank=True)
    message_id = models.TextField(_("message ID"), blank=True)
    batch_id = models.TextField(blank=True)
    end_to_end_id = models.TextField(_("end-to-end ID"), blank=True)
    mandate_reference = models.TextField(_("mandate reference"), blank=True)
    name = models.TextField(_("name"), blank=True)
    iban = models.TextField(_("IBAN"), blank=True)
    text = models.TextField(_("payment reference"), blank=True)
    documents = models.TextField(_("documents referred to"), blank=True, default="", db_default="")
    is_return = models.BooleanField(default=False)
    return_reason = models.TextField(_("reason for the return"), blank=True)
    instructed = models.DecimalField(max_digits=13, decimal_places=2, null=True)
    charge = models.DecimalField(_("bank's charge"), max_digits=13, decimal_places=2, default=0)

    state = models.CharField(_("state"), max_length=9, choices=State, default=State.OPEN)
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="reversal", verbose_name=_("reversal of")
    )
    note = models.CharField(_("note"), max_length=200, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    class Meta:
        verbose_name = _("bank transaction")
        verbose_name_plural = _("bank transactions")
        indexes = [
            models.Index(fields=["booked_on"], condition=Q(state="open"), name="unmatched"),
            models.Index(fields=["amount", "booked_on"], name="transactions_by_amount"),
        ]

    def __str__(self) -> str:
        return f"{formats.short_date(self.booked_on)}, {self.shown_amount} {self.name}".strip()

    @property
    def in_euros(self) -> bool:
        return self.currency == "EUR"

    @property
    def searched_text(self) -> str:
        """Austrian banks carry the "Zahlungsreferenz" that a payer types as the end-to-end ID."""
        return "; ".join(filter(None, (self.text, self.documents, self.end_to_end_id)))

    @property
    def shown_amount(self) -> str:
        return (
            formats.euro(self.amount)
            if self.in_euros
            else f"{formats.number(self.amount, 2)} {self.currency}"
        )


class Booking(Frozen):
    """The transaction that a ledger entry rests on."""

    transaction = models.ForeignKey(BankTransaction, models.PROTECT, related_name="bookings")
    entry = models.ForeignKey(
        LedgerEntry, models.PROTECT, related_name="bookings", verbose_name=_("ledger entry")
    )

    class Meta:
        default_permissions = ()
        verbose_name = _("booking")
        verbose_name_plural = _("bookings")

    def __str__(self) -> str:
        return str(self.entry)
