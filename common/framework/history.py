"""One row's history: its changes and the steps taken on it, each with its way back."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Model
from django.http import HttpRequest
from simple_history.admin import SimpleHistoryAdmin

from common.framework import taking_back
from common.framework.changes import changes
from common.framework.step_log import steps_taken


@dataclass(frozen=True)
class _Event:
    at: datetime
    who: str
    what: str
    offer: taking_back.Offer | None = None
    url: str = ""  # of the version that it led to
    restore: str = ""


def events(pages: Any, request: HttpRequest, row: Model, *, with_steps: bool) -> list[_Event]:
    """The latest first. `pages` is the row's admin."""
    if isinstance(pages, SimpleHistoryAdmin):
        found, entries = list(_versions(pages, request, row)), steps_taken(type(row), [row.pk])
    else:  # without versions, the log of its form is all there is
        kind = ContentType.objects.get_for_model(row)
        found, entries = [], LogEntry.objects.filter(content_type=kind, object_id=str(row.pk))
    for entry, offer in (
        taking_back.with_offers(request, entries.select_related("user").order_by("-pk")) if with_steps else ()
    ):
        found.append(_Event(entry.action_time, str(entry.user), entry.get_change_message(), offer))
    return sorted(found, key=lambda event: event.at, reverse=True)


def _versions(pages: Any, request: HttpRequest, row: Model) -> Iterator[_Event]:
    restoring: Any = next((step for step in pages.steps if step.slug == "restore"), None)
    may_restore = restoring and request.user.has_perm(restoring.permission)
    restore = pages.url("restore", row.pk) if may_restore and pages.offers(restoring(request, row)) else ""
    for age, change in enumerate(reversed(list(changes(type(row), id=row.pk)))):
        version = change.record.history_id
        yield _Event(
            change.record.history_date,
            change.who,
            change.what,
            url=pages.url("simple_history", row.pk, version),
            restore=f"{restore}?version={version}" if restore and age else "",
        )
