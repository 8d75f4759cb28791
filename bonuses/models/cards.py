from django.db import models
from django.db.models import F, Q
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.framework.abstract import Addressed, MasterData
from common.framework.fields import IdentifierField
from common.periods import Period
from contracts.agreements.models import Contract


class _Registered(models.Manager["FuelCard"]):
    def get_queryset(self) -> models.QuerySet["FuelCard"]:
        return super().get_queryset().filter(void=False)


class FuelCard(MasterData, Addressed):
    """The address is the one to which the card was issued. `bonuses.cards` checks the conditions."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="fuel_cards", verbose_name=_("contract")
    )
    number = IdentifierField(_("card number"), max_length=30)
    plate = IdentifierField(_("number plate"), max_length=15, blank=True)
    valid_from = models.DateField(_("valid from"))
    valid_until = models.DateField(_("valid until"), null=True, blank=True)
    void = models.BooleanField(_("registered by mistake"), default=False, editable=False)

    objects = _Registered()
    including_void = models.Manager()

    class Meta:
        ordering = ["valid_from", "pk"]
        verbose_name = _("fuel card")
        verbose_name_plural = _("fuel cards")
        constraints = [
            models.UniqueConstraint(
                fields=["number", "valid_from"], condition=Q(void=False), name="card_registered_once"
            ),
            models.CheckConstraint(
                condition=Q(valid_until=None) | Q(valid_until__gte=F("valid_from")),
                name="card_has_days",
                violation_error_message=_("The last day is before the first."),
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def period(self) -> Period:
        return Period.inclusive(self.valid_from, self.valid_until)


class WashCard(MasterData):
    """The prepaid card that holds a contract's wash credit, from its form to its dispatch."""

    class Status(models.TextChoices):
        NEW = "new", _("form not sent")
        FORM_SENT = "form_sent", _("waiting for the form")
        TO_SEND = "to_send", _("to be sent")
        SENT = "sent", pgettext_lazy("wash card", "sent")

    contract = models.OneToOneField(
        Contract, models.PROTECT, related_name="wash_card", verbose_name=_("contract")
    )
    form_sent_on = models.DateField(_("form sent"), null=True, blank=True)
    form_returned_on = models.DateField(_("form returned"), null=True, blank=True)
    due_on = models.DateField(_("to be sent by"), null=True, blank=True)
    sent_on = models.DateField(_("card sent"), null=True, blank=True)
    number = IdentifierField(_("card number"), max_length=30, blank=True)

    class Meta:
        verbose_name = _("wash card")
        verbose_name_plural = _("wash cards")
        indexes = [models.Index(fields=["due_on"], condition=Q(sent_on=None), name="wash_cards_to_send")]
        constraints = [
            models.UniqueConstraint(fields=["number"], condition=~Q(number=""), name="one_wash_card_number"),
            models.CheckConstraint(
                condition=Q(form_returned_on=None, due_on=None)
                | Q(form_returned_on__isnull=False, due_on__isnull=False),
                name="returned_form_has_due_date",
            ),
            models.CheckConstraint(
                condition=Q(sent_on=None) | ~Q(number=""), name="sent_wash_card_has_number"
            ),
        ]

    def __str__(self) -> str:
        kind = capfirst(_("wash card"))
        return f"{kind} {self.number or self.contract}"

    @property
    def status(self) -> Status:
        if self.sent_on:
            return self.Status.SENT
        if self.form_returned_on:
            return self.Status.TO_SEND
        return self.Status.FORM_SENT if self.form_sent_on else self.Status.NEW
