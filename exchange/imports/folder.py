"""The watched folder: other systems drop files there."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.core.files import File

from common.messages import RefusedError, message
from contracts.document_store.store import StoreError
from exchange.imports import operations
from exchange.imports.models import FileImport

RECEIVED = "received"
UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")


def collect(folder: Path, *, now: datetime) -> list[FileImport]:
    """Records each finished file, oldest first, and moves it to `received`.

    The record comes first: after a crash a file is rather imported twice, which adds nothing, than never.
    """
    received = folder / RECEIVED
    received.mkdir(exist_ok=True)
    records = []
    for _, path in sorted(_finished(folder, now)):
        with suppress(FileNotFoundError):  # another worker has taken it
            before = _last_written(path)
            record = _record(path)
            if _last_written(path) != before:
                record.delete()
                continue
            records.append(record)
            path.rename(received / f"{record.pk}-{path.name[-60:]}")
    return records


def _finished(folder: Path, now: datetime) -> list[tuple[float, Path]]:
    found = []
    for path in folder.iterdir():
        if path.name.startswith((".", "~")) or path.suffix.lower() in UNFINISHED or path.is_symlink():
            continue
        with suppress(FileNotFoundError):
            if path.is_file() and now.timestamp() - _last_written(path) >= settings.IMPORT_SETTLE_SECONDS:
                found.append((path.stat().st_mtime, path))
    return found


def _last_written(path: Path) -> float:
    status = path.stat()
    return max(status.st_mtime, status.st_ctime)  # a copy may carry its source's modification time


def _record(path: Path) -> FileImport:
    channel = FileImport.Channel.FOLDER
    try:
        file = path.open("rb")
    except PermissionError:
        return operations.note_failure(path.name, message("The file may not be read."), channel=channel)
    try:
        with file:
            return operations.receive(path.name, File(file), channel=channel)
    except StoreError:
        raise  # no fault of the file's, so it stays for the next look
    except RefusedError as refusal:
        return operations.note_failure(path.name, refusal.reason, channel=channel)
