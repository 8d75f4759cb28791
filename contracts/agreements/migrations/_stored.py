"""What version 0.1 stored, as migration 0004 reads and writes it."""

from collections import defaultdict
from typing import Any

from django.utils import timezone


class Stored:
    def __init__(self, apps: Any, alias: str) -> None:
        self.apps, self.alias = apps, alias

    def rows(self, label: str) -> Any:
        return self.apps.get_model(label)._base_manager.using(self.alias)

    def history(self, label: str) -> Any:
        return self.rows(label.replace(".", ".Historical")).order_by("history_date", "history_id")

    def versions(self, label: str) -> dict[int, list[Any]]:
        """By id, oldest first. Only for the catalogue's small tables."""
        found = defaultdict(list)
        for version in self.history(label):
            found[version.id].append(version)
        return found

    def settled_invoices(self, **which: Any) -> list[Any]:
        """Oldest first: those that stand, and that no change has flagged."""
        flagged = self.rows("billing.InvoiceFlag").filter(kind="changed", cleared_at=None).values("invoice")
        standing = self.rows("billing.Invoice").filter(cancels=None, cancellation=None, **which)
        return list(standing.exclude(pk__in=flagged).order_by("first_day").prefetch_related("lines"))

    def save(self, label: str, row: Any) -> None:
        """With an entry in its history."""
        is_new = row.pk is None
        row.save_base(raw=True, using=self.alias)
        self.history(label).create(
            **{field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields},
            history_date=timezone.now(),
            history_type="+" if is_new else "~",
            history_change_reason="Upgrade",
        )
