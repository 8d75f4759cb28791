from functools import cache
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.manager import HistoryManager
from simple_history.models import HistoricalRecords


class _HistoryManager(HistoryManager):
    @classmethod
    @cache
    def from_queryset(cls, queryset_class: type) -> Any:
        """Once, where the library would build a new class each time that `history` is read."""
        return super().from_queryset(queryset_class)


class _History(HistoricalRecords):
    def finalize(self, sender: type[models.Model], **kwargs: Any) -> None:
        if not sender._meta.proxy:  # a proxy only gives rows another admin page
            super().finalize(sender, **kwargs)


class MasterData(models.Model):
    """Keeps a history of who changed what. Bulk writes must go through `simple_history.utils`."""

    history = _History(inherit=True, history_manager=_HistoryManager)

    class Meta:
        abstract = True


class Addressed(models.Model):
    street = models.CharField(_("street"), max_length=200)
    postcode = models.CharField(_("postcode"), max_length=10)
    city = models.CharField(_("city"), max_length=100)

    class Meta:
        abstract = True

    @property
    def address(self) -> str:
        return f"{self.street}, {self.postcode} {self.city}"
