from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from contracts.agreements.models import Contract
from contracts.document_store.models import Document


class Mail(models.Model):
    """An e-mail in the outbox. `key` names its occasion, so that it is queued only once.

    One that carries a document and has no text gets a covering note when it is sent.
    """

    class State(models.TextChoices):
        WAITING = "waiting", _("waiting")
        SENT = "sent", _("sent")
        FAILED = "failed", _("failed")
        PRINTED = "printed", _("sent by post instead")

    key = models.CharField(_("key"), max_length=150, unique=True)
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, blank=True, related_name="mails", verbose_name=_("contract")
    )
    document = models.ForeignKey(
        Document, models.PROTECT, null=True, blank=True, related_name="mails", verbose_name=_("document")
    )
    to = models.EmailField(_("recipient"))
    reply_to = models.EmailField(_("replies go to"), blank=True)
    subject = models.TextField(_("subject"))
    body = models.TextField(_("text"), blank=True)
    state = models.CharField(_("state"), max_length=7, choices=State, default=State.WAITING)
    is_awaited = models.BooleanField(default=False, db_default=False, editable=False)  # a page has queued it
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    next_attempt_at = models.DateTimeField(_("next attempt"), default=timezone.now)
    error = models.TextField(_("last error"), blank=True)
    queued_at = models.DateTimeField(_("queued"), auto_now_add=True)
    sent_at = models.DateTimeField(_("sent"), null=True, blank=True)

    class Meta:
        verbose_name = _("e-mail")
        verbose_name_plural = _("outgoing e-mails")
        indexes = [
            models.Index(
                fields=["state", "next_attempt_at"], condition=~Q(state="sent"), name="unsent_mails"
            ),
            models.Index(fields=["id"], condition=Q(is_awaited=True, state="waiting"), name="awaited_mails"),
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(state="sent", sent_at__isnull=False) | (~Q(state="sent") & Q(sent_at=None)),
                name="sent_mail_has_its_time",
            )
        ]

    def __str__(self) -> str:
        return self.subject


class PrintBatch(models.Model):
    """One PDF for the printer. Each letter begins on a sheet of its own when printed on both sides."""

    registered = models.BooleanField(_("registered letters"))
    letter_count = models.PositiveIntegerField(_("letters"))
    page_count = models.PositiveIntegerField(_("pages"))
    path = models.CharField(_("file"), max_length=200)
    created_at = models.DateTimeField(_("created"), auto_now_add=True)
    posted_on = models.DateField(_("posted on"), null=True, blank=True)

    class Meta:
        verbose_name = _("print batch")
        verbose_name_plural = _("print batches")

    def __str__(self) -> str:
        return _("Print batch %(number)s") % {"number": self.pk}


class Letter(models.Model):
    """A document that goes by post. It waits until a print batch takes it."""

    key = models.CharField(_("key"), max_length=150, unique=True)
    document = models.ForeignKey(Document, models.PROTECT, related_name="letters", verbose_name=_("document"))
    registered = models.BooleanField(_("registered"), default=False)
    batch = models.ForeignKey(
        PrintBatch,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="letters",
        verbose_name=_("print batch"),
    )
    error = models.TextField(_("last error"), blank=True)
    queued_at = models.DateTimeField(_("queued"), auto_now_add=True)

    class Meta:
        verbose_name = _("letter")
        verbose_name_plural = _("letters")

    def __str__(self) -> str:
        return str(self.document)
