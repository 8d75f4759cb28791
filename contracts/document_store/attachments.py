"""The files that staff attach to notes. They are kept beside the documents, and only ever downloaded."""

import hashlib
import io
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any
from uuid import uuid4

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.http import FileResponse

from common.messages import RefusedError, message
from contracts.agreements.models import Attachment, Note
from contracts.document_store.store import StoreError, save_file

MOST_FILES, MOST_MEGABYTES = 5, 10
_JPEG, _ZIP, _TEXT = b"\xff\xd8\xff", b"PK\x03\x04", b""
# By its ending, how a file begins.
BEGINNINGS = {
    "pdf": b"%PDF-",
    "png": b"\x89PNG\r\n\x1a\n",
    "jpg": _JPEG,
    "jpeg": _JPEG,
    "docx": _ZIP,
    "xlsx": _ZIP,
    "msg": b"\xd0\xcf\x11\xe0",
    "eml": _TEXT,
    "txt": _TEXT,
}
_LONGEST_STEM = 100


def attach(note: Note, files: Sequence["File[Any]"]) -> None:
    """All of them or none."""
    if len(files) > MOST_FILES:
        raise RefusedError(message("A note takes up to %(count)s files", count=MOST_FILES))
    checked, paths = [_checked(file) for file in files], []
    try:
        with transaction.atomic():
            for name, content in checked:
                paths.append(save_file(f"attachments/{uuid4().hex}", ContentFile(content), title=name))
                digest = hashlib.sha256(content).hexdigest()
                note.attachments.create(name=name, path=paths[-1], sha256=digest, size=len(content))
    except Exception:
        for path in paths:
            default_storage.delete(path)
        raise


def content_of(attachment: Attachment) -> bytes:
    """Raises `StoreError` rather than give other bytes than were attached."""
    try:
        with default_storage.open(attachment.path) as file:
            content: bytes = file.read()
    except OSError:
        content = b""
    if hashlib.sha256(content).hexdigest() != attachment.sha256:
        raise StoreError(
            message(
                "The file %(path)s is missing or damaged. Restore it from a backup.", path=attachment.path
            )
        )
    return content


def download(attachment: Attachment) -> FileResponse:
    """The caller checks who may see it. No browser shows it as a page of ours."""
    return FileResponse(
        io.BytesIO(content_of(attachment)),
        as_attachment=True,
        filename=attachment.name,
        content_type="application/octet-stream",
        headers={"Cache-Control": "private, no-store", "X-Content-Type-Options": "nosniff"},
    )


def _checked(file: "File[Any]") -> tuple[str, bytes]:
    given = PurePosixPath("".join(c for c in (file.name or "").replace("\\", "/") if c.isprintable()))
    ending = given.suffix[1:].lower()
    name = f"{given.stem[:_LONGEST_STEM]}.{ending}"
    if ending not in BEGINNINGS:
        raise RefusedError(
            message("%(name)s is none of these: %(kinds)s", name=given.name, kinds=", ".join(BEGINNINGS))
        )
    if file.size > MOST_MEGABYTES * 2**20:
        raise RefusedError(message("%(name)s is larger than %(size)s MB", name=name, size=MOST_MEGABYTES))
    content: bytes = file.read()
    if not (content and content.startswith(BEGINNINGS[ending])):
        raise RefusedError(message("%(name)s is empty, or not what its ending says", name=name))
    return name, content
