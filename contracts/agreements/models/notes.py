from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.revocable import Revocable


class Note(Revocable, MasterData):
    """About a customer, or about one of their contracts."""

    customer = models.ForeignKey(
        "contracts.Customer", models.CASCADE, related_name="notes", verbose_name=_("customer")
    )
    contract = models.ForeignKey(
        "contracts.Contract",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="notes",
        verbose_name=_("contract"),
    )
    author = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("author")
    )
    written_at = models.DateTimeField(_("written"), auto_now_add=True)
    text = models.TextField(_("note"))
    is_important = models.BooleanField(_("important"), default=False)
    follow_up_on = models.DateField(_("follow up on"), null=True, blank=True)
    assignee = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("assignee"),
    )
    done_on = models.DateField(_("done on"), null=True, blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name = _("note")
        verbose_name_plural = _("notes")
        indexes = [
            models.Index(
                fields=["follow_up_on"],
                condition=Q(follow_up_on__isnull=False, done_on=None),
                name="open_follow_ups",
            )
        ]

    def __str__(self) -> str:
        return self.text

    def is_due(self, on: date) -> bool:
        return not self.done_on and self.follow_up_on is not None and self.follow_up_on <= on


class Attachment(models.Model):
    """A file in the document store. `name` is the one that it is downloaded under."""

    note = models.ForeignKey(Note, models.CASCADE, related_name="attachments", verbose_name=_("note"))
    name = models.CharField(_("name"), max_length=120)
    path = models.CharField(_("file"), max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    size = models.PositiveIntegerField(_("size in bytes"))

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        verbose_name = _("attachment")

    def __str__(self) -> str:
        return self.name
