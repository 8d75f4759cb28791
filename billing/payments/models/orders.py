import zlib
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import LedgerEntry
from billing.invoicing.models.ledger import BANK_CHARGE
from billing.payments.models.arrears import PaymentPlan
from contracts.agreements.models import Contract, Mandate
from contracts.tariffs.models import Supplier


class PaymentFileManager(models.Manager["PaymentFile"]):
    def get_queryset(self) -> models.QuerySet["PaymentFile"]:
        return super().get_queryset().defer("packed")


class PaymentFile(models.Model):
    """A SEPA file. It lies in the database so that it and its orders are stored together or not at all."""

    class Kind(models.TextChoices):
        DEBIT = "debit", _("direct debits")
        TRANSFER = "transfer", _("transfers")

    message_id = models.CharField(_("message ID"), max_length=35, unique=True)
    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    supplier = models.ForeignKey(Supplier, models.PROTECT, verbose_name=_("supplier"))
    # As the file states them. The supplier's own may change.
    creditor_id = models.CharField(max_length=35, blank=True)
    creditor_name = models.CharField(max_length=200, blank=True)
    first_day = models.DateField(_("first execution day"))
    count = models.PositiveIntegerField(_("number of orders"))
    total = models.DecimalField(_("total"), max_digits=15, decimal_places=2)
    packed = models.BinaryField()
    created_at = models.DateTimeField(_("created"), auto_now_add=True)
    fetched_at = models.DateTimeField(_("first fetched"), null=True, blank=True)
    withdrawn_on = models.DateField(_("withdrawn on"), null=True, blank=True)

    objects = PaymentFileManager()

    class Meta:
        verbose_name = _("SEPA file")
        verbose_name_plural = _("SEPA files")

    def __str__(self) -> str:
        return self.message_id

    def save(self, *args: Any, **options: Any) -> None:
        if self._state.adding and self.kind == self.Kind.DEBIT:
            self.creditor_id, self.creditor_name = self.supplier.creditor_id, self.supplier.name
        super().save(*args, **options)

    @property
    def filename(self) -> str:
        return f"{'pain.008' if self.kind == self.Kind.DEBIT else 'pain.001'}-{self.message_id}.xml"

    @property
    def content(self) -> bytes:
        return zlib.decompress(self.packed)

    @property
    def contents(self) -> models.QuerySet["Order"]:
        """Its orders, but for those that were taken out before it left."""
        return self.orders.filter(taken_out_on=None)

    def batch_id(self, day: date) -> str:
        """The orders of one execution day form a batch."""
        return f"{self.message_id}-B{day:%y%m%d}"


class Order(models.Model):
    """One direct debit (a positive amount) or one transfer to a customer (negative), for one open item.

    A payment plan's rate may pay several items; `item` is then the oldest.
    """

    class State(models.TextChoices):
        SUBMITTED = "submitted", pgettext_lazy("order", "ordered")
        BOOKED = "booked", _("booked")
        RETURNED = "returned", pgettext_lazy("order", "returned")
        WITHDRAWN = "withdrawn", pgettext_lazy("order", "withdrawn")

    file = models.ForeignKey(PaymentFile, models.PROTECT, related_name="orders", verbose_name=_("SEPA file"))
    end_to_end_id = models.CharField(_("end-to-end ID"), max_length=35, unique=True)
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="orders", verbose_name=_("contract"))
    mandate = models.ForeignKey(Mandate, models.PROTECT, related_name="orders", verbose_name=_("mandate"))
    iban = models.CharField(_("IBAN"), max_length=34)
    item = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="orders", verbose_name=_("open item"))
    plan = models.ForeignKey(
        PaymentPlan, models.PROTECT, null=True, related_name="orders", verbose_name=_("payment plan")
    )
    amount = models.DecimalField(_("amount"), max_digits=13, decimal_places=2)
    day = models.DateField(_("execution day"))
    state = models.CharField(_("state"), max_length=9, choices=State, default=State.SUBMITTED.value)
    returned_on = models.DateField(_("returned on"), null=True, blank=True)
    return_reason = models.CharField(_("reason for the return"), max_length=35, blank=True)
    charge = models.DecimalField(_("bank's charge"), max_digits=13, decimal_places=2, default=0)
    taken_out_on = models.DateField(_("taken out of its file on"), null=True, blank=True)
    may_repeat = models.BooleanField(_("released for another try"), default=False)
    # How often a clerk has undone its booking or its return. A ledger key cannot be used twice.
    rebookings = models.PositiveSmallIntegerField(default=0, db_default=0)

    class Meta:
        verbose_name = _("debit or transfer")
        verbose_name_plural = _("debits and transfers")
        constraints = [
            models.UniqueConstraint(
                fields=["item"], condition=Q(state="submitted"), name="item_with_the_bank_once"
            ),
            models.CheckConstraint(condition=~Q(amount=0), name="order_moves_money"),
        ]
        indexes = [models.Index(fields=["day"], condition=Q(state="submitted"), name="orders_with_the_bank")]

    def __str__(self) -> str:
        return self.end_to_end_id

    @property
    def is_debit(self) -> bool:
        return self.amount > 0

    @property
    def entry_key(self) -> str:
        """The key of the ledger entry that books it."""
        return f"order:{self._in_keys}"

    @property
    def charge_key(self) -> str:
        """The key of the entry that passes on the bank's charge for its return."""
        return f"{BANK_CHARGE}{self._in_keys}"

    @property
    def _in_keys(self) -> str:
        return f"{self.end_to_end_id}:{self.rebookings}" if self.rebookings else self.end_to_end_id
