"""Imports as records: each keeps its original file, and what came of it."""

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import date
from typing import Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F
from django.utils import timezone

from common.messages import Message, RefusedError, message
from common.tables import limits
from contracts.document_store.store import save_file
from contracts.users.models import User
from exchange.imports.history import Author
from exchange.imports.job import Choices, ImportRefusedError, Job, Outcome
from exchange.imports.models import FileImport, SeriesConflict
from exchange.imports.pipeline import import_content, taking_turns
from exchange.imports.progress import reporting
from exchange.imports.series_values import announce

Status = FileImport.Status

MOST_ATTEMPTS = 8


def import_now(
    name: str,
    content: bytes,
    *,
    on: date,
    by: User | None = None,
    choices: Choices | None = None,
    channel: str = FileImport.Channel.COMMAND,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Records a file and imports it in this process. Raises a RefusedError that lists the faults."""
    record = receive(name, ContentFile(content), channel=channel, by=by, choices=choices)
    result = work_on(record.pk, on=on, progress=progress)
    if isinstance(result, Outcome):
        return result
    raise result or RefusedError(message("A worker has taken over this import."))


def receive(
    name: str,
    file: "File[Any]",
    *,
    channel: str,
    by: User | None = None,
    choices: Choices | None = None,
    preview: bool = False,
) -> FileImport:
    """Keeps the original, once however often it comes. `work_on` does the rest."""
    limits.check_size(file.size)
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    path = f"imports/{digest.hexdigest()[:2]}/{digest.hexdigest()}"
    if not (default_storage.exists(path) and default_storage.size(path) == file.size):
        path = save_file(path, file, title=printable(name))
    return FileImport.objects.create(
        name=printable(name),
        original=path,
        size=file.size,
        channel=channel,
        created_by=by,
        choices=asdict(choices or Choices()),
        status=Status.CHECKING if preview else Status.IMPORTING,
    )


def note_failure(name: str, cause: Message, *, channel: str) -> FileImport:
    """For a file that could not even be received, where nobody is there to be told."""
    return FileImport.objects.create(
        name=printable(name),
        size=0,
        channel=channel,
        status=Status.FAILED,
        finished_at=timezone.now(),
        faults=[cause.as_json()],
    )


def printable(name: str) -> str:
    return re.sub(r"[\x00-\x1f\ud800-\udfff]", "?", name)[-255:]


def queue_again(record: FileImport, *, choices: Choices, preview: bool, by: User) -> None:
    """After a preview, a refusal or a failure: for another preview, or for the import."""
    waiting = FileImport.objects.filter(pk=record.pk).exclude(status__in=[*FileImport.UNDER_WAY, Status.DONE])
    if not waiting.exclude(original="").update(
        status=Status.CHECKING if preview else Status.IMPORTING,
        choices=asdict(choices),
        created_by=by,
        queued_at=timezone.now(),
        attempts=0,
        progress=0,
        finished_at=None,
    ):
        raise RefusedError(message("This import is under way or done."))


def work_on(
    record_id: int, *, on: date, progress: Callable[[float], None] | None = None
) -> Outcome | ImportRefusedError | None:
    """Checks or imports, as the record's status asks. None if there was nothing left to do.

    The data and the record's new status are stored together, so a repeat after a crash is safe.
    """
    pending = FileImport.objects.filter(pk=record_id, status__in=FileImport.UNDER_WAY)
    pending.update(attempts=F("attempts") + 1)
    try:
        with taking_turns():
            record = pending.first()
            return _attempt(record, on=on, watcher=progress) if record else None
    except (OperationalError, InterfaceError):
        raise  # stays under way, and is tried again
    except (Exception, KeyboardInterrupt):
        pending.update(status=Status.FAILED, finished_at=timezone.now())
        raise


def _attempt(
    record: FileImport, *, on: date, watcher: Callable[[float], None] | None
) -> Outcome | ImportRefusedError | None:
    result: Outcome | ImportRefusedError | None = None
    preview = record.status == Status.CHECKING
    record.status = Status.FAILED  # a file that keeps killing its worker must not come back for ever
    if record.attempts <= MOST_ATTEMPTS:
        with record.original.open("rb") as file, reporting(record, watcher) as progress:
            choices = Choices(**record.choices)
            job = Job(on=on, by=record.created_by, choices=choices, dry_run=preview, progress=progress)
            try:
                result = import_content(record.name, file.read(), job)
                record.status = Status.PREVIEWED if preview else Status.DONE
                _describe(record, result)
            except ImportRefusedError as refusal:
                result, record.status = refusal, Status.REFUSED
                _describe(record, Outcome(refusal.kind, questions=refusal.questions), refusal.faults)
    record.progress, record.finished_at = 100, timezone.now()
    record.save()
    return result


def _describe(record: FileImport, outcome: Outcome, faults: Iterable[Message] = ()) -> None:
    for name in ("kind", "added", "corrected", "unchanged", "kwh", "lacks_points"):
        setattr(record, name, getattr(outcome, name))
    period, points = outcome.period, outcome.metering_points
    record.first_day, record.last_day = (period.start, period.last) if period else (None, None)
    record.metering_points, record.metering_point = len(points), min(points) if len(points) == 1 else ""
    record.questions = sorted(outcome.questions)
    record.warnings = [text.as_json() for text in outcome.warnings.summarised()]
    record.faults = [text.as_json() for text in faults]


@transaction.atomic
def decide(conflict_ids: Iterable[int], *, accept: bool, by: User) -> int:
    """Returns how many were still open. An accepted value is a correction."""
    undecided = SeriesConflict.objects.filter(pk__in=conflict_ids, decision=SeriesConflict.Decision.OPEN)
    conflicts = list(undecided.select_for_update(of=["self"]).select_related("stored__series").order_by("pk"))
    if accept and len({conflict.stored_id for conflict in conflicts}) < len(conflicts):
        raise RefusedError(message("Of several values for one day, only one can be accepted."))
    for conflict in conflicts:
        conflict.decision = SeriesConflict.Decision.ACCEPTED if accept else SeriesConflict.Decision.KEPT
        conflict.decided_by = by
        conflict.save()
        if accept:
            value = conflict.stored
            value.value, value.source = conflict.offered, conflict.source
            Author(by, f"Import {conflict.source}").update([value], ["value", "source"])
            announce(value.series.code, [value.period])
    return len(conflicts)
