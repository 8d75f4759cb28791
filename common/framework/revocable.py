"""Rows that are taken back instead of deleted: they stay, and count no more."""

from datetime import date
from typing import Any, ClassVar, Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from common.messages import message

# The cause of a flag. Where its invoice cannot be calculated any more, the correction only cancels it.
TAKEN_BACK = message("Something that it rests on was taken back")


class _Standing(models.Manager[Any]):
    def get_queryset(self) -> models.QuerySet[Any]:
        return super().get_queryset().filter(taken_back_on=None)


class Revocable(models.Model):
    """`objects` and related managers hold only the rows that count."""

    taken_back_on = models.DateField(_("taken back on"), null=True, blank=True, editable=False)

    objects: ClassVar[models.Manager[Self]] = _Standing()
    including_taken_back: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True

    def take_back(self, *, on: date) -> None:
        self.taken_back_on = on
        self.save()
