from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from contracts.agreements.models import Contract
from contracts.tariffs.models import PriceVersion


class TextMessage(models.Model):
    """An SMS on its way to the gateway. `key` names its occasion, so that it is queued only once."""

    class State(models.TextChoices):
        WAITING = "waiting", _("waiting")
        SENT = "sent", _("sent")
        FAILED = "failed", _("failed")

    key = models.CharField(_("key"), max_length=100, unique=True)
    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="text_messages", verbose_name=_("contract")
    )
    to = models.CharField(_("mobile number"), max_length=16)
    text = models.TextField(_("text"))
    state = models.CharField(_("state"), max_length=7, choices=State, default=State.WAITING)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    next_attempt_at = models.DateTimeField(_("next attempt"), default=timezone.now)
    error = models.TextField(_("last error"), blank=True)
    queued_at = models.DateTimeField(_("queued"), auto_now_add=True)
    sent_at = models.DateTimeField(_("sent"), null=True, blank=True)

    class Meta:
        verbose_name = _("text message")
        verbose_name_plural = _("text messages")
        indexes = [
            models.Index(fields=["state", "next_attempt_at"], condition=~Q(state="sent"), name="unsent_texts")
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(state="sent", sent_at__isnull=False) | (~Q(state="sent") & Q(sent_at=None)),
                name="sent_text_has_its_time",
            )
        ]

    def __str__(self) -> str:
        return f"SMS {self.to}"


class NewCustomersOnly(models.Model):
    """The decision not to announce a dearer version to the contracts that were signed before it."""

    version = models.OneToOneField(PriceVersion, models.CASCADE, related_name="+")
    decided = models.DateField()

    def __str__(self) -> str:
        return str(self.version)
