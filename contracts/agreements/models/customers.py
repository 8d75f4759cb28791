from collections.abc import Iterable, Iterator
from typing import Any

from django.conf import settings
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import Addressed, MasterData
from common.framework.fields import IdentifierField
from common.framework.signals import Change, facts_changed
from common.framework.validators import validate_bic, validate_creditor_id, validate_iban
from common.legal_periods import DEBIT_NOTICE
from common.messages import Message, message
from common.periods import FOREVER, Period
from contracts.agreements.models import notes
from contracts.tariffs.models import Supplier


class Customer(MasterData, Addressed):
    """The address is the one for letters; where energy is supplied is the metering point's."""

    number = models.CharField(_("customer number"), max_length=20, unique=True)
    name = models.CharField(_("name"), max_length=200)
    email = models.EmailField(_("e-mail address"), blank=True)
    phone = models.CharField(_("phone"), max_length=40, blank=True)
    language = models.CharField(_("language"), max_length=2, choices=settings.LANGUAGES, default="de")
    vat_number = IdentifierField(_("VAT number"), max_length=14, blank=True)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="customers",
        verbose_name=_("login"),
    )
    care_of = models.CharField(_("c/o"), max_length=200, blank=True, default="", db_default="")
    born_on = models.DateField(_("date of birth"), null=True, blank=True)
    died_on = models.DateField(_("date of death"), null=True, editable=False)
    merged_into = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="duplicates",
        verbose_name=_("merged into"),
    )
    anonymised_on = models.DateField(_("anonymised"), null=True, editable=False)

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")

    def __str__(self) -> str:
        return f"{self.name} ({self.number})"


class _Mandates(models.Manager["Mandate"]):
    def bulk_update(self, objs: Iterable["Mandate"], fields: Iterable[str], *args: Any, **kwargs: Any) -> int:
        """Also says which contracts lose their mandate, since the direct-debit reduction ends with it."""
        mandates, fields = list(objs), list(fields)
        count = super().bulk_update(mandates, fields, *args, **kwargs)
        if "ended" in fields and mandates:
            ended = self.filter(pk__in=[m.pk for m in mandates], ended__isnull=False, changes__isnull=False)
            cause = message("A mandate has ended")
            changes = [
                Change(period=Period(day, FOREVER), cause=cause, contract_ids=[contract_id])
                for contract_id, day in ended.values_list("changes__contract", "ended")
                if day
            ]
            facts_changed.send(Mandate, changes=changes)
        return count


class Mandate(MasterData):
    """A customer's bank account, and the SEPA direct debit mandate for it if one was given.

    A contract's terms say from when it is used.
    """

    class Proof(models.TextChoices):
        PAPER = "paper", _("signed on paper")
        ONLINE = "online", _("given online")
        NONE = "none", _("no mandate: the account only takes credits")

    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="mandates", verbose_name=_("customer")
    )
    reference = models.CharField(
        _("mandate reference"),
        max_length=35,
        unique=True,
        validators=[
            RegexValidator(
                r"^(?!/)(?!.*//)[A-Za-z0-9+?/:().,' -]+(?<!/)\Z",
                _("Banks take only plain letters, digits and simple punctuation here."),
            )
        ],
    )
    holder = models.CharField(_("account holder"), max_length=200)
    iban = IdentifierField(_("IBAN"), max_length=34, db_index=True, validators=[validate_iban])
    bic = IdentifierField(_("BIC"), max_length=11, blank=True, validators=[validate_bic])
    signed = models.DateField(_("signed"))
    ended = models.DateField(_("revoked or expired"), null=True, blank=True)
    # The account holder has blocked debits. The account still takes credits.
    suspended_on = models.DateField(_("debits blocked since"), null=True, blank=True)
    # Whom the mandate was given to, if it was taken over from another creditor.
    former_creditor_id = IdentifierField(
        _("former creditor ID"), max_length=35, blank=True, validators=[validate_creditor_id]
    )
    former_creditor_name = models.CharField(_("former creditor"), max_length=200, blank=True)
    proof = models.CharField(_("proof"), max_length=6, choices=Proof, default=Proof.PAPER)
    # Empty where only the paper names it: then it is the supplier of the contracts that use the mandate.
    creditor = models.ForeignKey(
        Supplier, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("creditor")
    )
    wording = models.TextField(_("wording"), blank=True)
    given_at = models.DateTimeField(_("given online at"), null=True, blank=True)
    agreed_notice_days = models.PositiveSmallIntegerField(_("agreed days of notice"), null=True, blank=True)

    objects = _Mandates()

    class Meta:
        verbose_name = _("mandate")
        verbose_name_plural = _("mandates")

    def __str__(self) -> str:
        return self.reference

    @property
    def allows_debit(self) -> bool:
        return self.proof != self.Proof.NONE

    @property
    def notice_days(self) -> int:
        """From the notice of a debit to its day."""
        if self.proof == self.Proof.PAPER:
            return int(settings.SEPA_PAPER_NOTICE_DAYS)
        return self.agreed_notice_days or DEBIT_NOTICE.days

    def reasons_against(self, *, customer_id: int, supplier_id: int) -> Iterator[Message]:
        """Why a contract between these two cannot use it."""
        if self.customer_id != customer_id:
            yield message("The mandate is another customer's")
        if self.creditor_id not in (None, supplier_id):
            yield message("The mandate was given to another creditor")


# Released names
Note = notes.Note
