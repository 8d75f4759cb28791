"""Creates documents, and keeps their PDFs in Django's default storage."""

import hashlib
import io
import logging
from collections.abc import Iterable
from typing import Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import FileResponse
from django.utils import timezone, translation

from common.framework import awaited
from common.messages import RefusedError, message
from contracts.document_store.kinds import KINDS
from contracts.document_store.letters import address_letters
from contracts.document_store.models import Document
from contracts.retailer.brands import Brands

logger = logging.getLogger(__name__)

_FILE_FIELDS = ["path", "sha256", "size", "rendered_at"]


class StoreError(RefusedError):
    """A file cannot be written, or what is stored is not what was written."""


def create_documents(documents: Iterable[Document]) -> None:
    """Renders nothing. A key that exists already is left as it is, so this is safe to repeat."""
    documents = list(documents)
    _note_brands(documents)
    address_letters(documents)
    Document.objects.bulk_create(documents, ignore_conflicts=True, batch_size=500)
    awaited.note(documents=(document.key for document in documents))


def create_document(document: Document) -> Document:
    """Returns the stored document of that key."""
    create_documents([document])
    return Document.objects.get(key=document.key)


def stored_pdf(document: Document) -> bytes:
    """The bytes that are kept, rendered now if need be. Raises `StoreError` rather than give any others."""
    return _read(document) if document.rendered_at else _keep(document, _render(document))


def pdf_for_reading(document: Document) -> bytes:
    """Like `stored_pdf`, but a store that cannot be written does not keep a reader waiting."""
    if document.rendered_at:
        return _read(document)
    content = _render(document)
    try:
        return _keep(document, content)
    except StoreError:
        logger.exception("Document with id %s was served but not stored", document.pk)
        return content


def document_response(document: Document, *, download: bool = False) -> FileResponse:
    """The caller checks who may see it."""
    return pdf_response(pdf_for_reading(document), document.filename, download=download)


def pdf_response(content: bytes, filename: str, *, download: bool = False) -> FileResponse:
    return FileResponse(
        io.BytesIO(content),
        as_attachment=download,
        filename=filename,
        content_type="application/pdf",
        headers={"Cache-Control": "private, no-store"},
    )


def is_intact(document: Document) -> bool:
    """Whether a rendered document's file is there and matches its hash."""
    return _intact_content(document) is not None


def save_file(path: str, file: "File[Any]", *, title: str) -> str:
    """Returns the path that the store has chosen. Raises `StoreError`, which names `title`."""
    try:
        return default_storage.save(path, file)
    except Exception as error:  # an object store's errors are no `OSError`
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise StoreError(
            message("%(title)s cannot be stored: %(cause)s", title=title, cause=cause)
        ) from error


def _note_brands(documents: Iterable[Document]) -> None:
    """So that a letter has today's look, however late it is rendered."""
    issuers = [document.data["issuer"] for document in documents if "issuer" in document.data]
    if issuers:
        brands = Brands()
        for issuer in issuers:
            issuer.setdefault("brand", brands.of(issuer.get("code", "")).pk)


def _render(document: Document) -> bytes:
    with translation.override(document.language):
        return KINDS[document.kind].render(document)


def _keep(document: Document, content: bytes) -> bytes:
    """The file comes first and the row last. Of two processes, the first to reach the row wins."""
    digest = hashlib.sha256(content).hexdigest()
    path = _write(document, f"{document.date:%Y/%m}/{digest[:2]}/{document.pk}-{digest[:12]}.pdf", content)
    won = Document.objects.filter(pk=document.pk, rendered_at=None).update(
        path=path, sha256=digest, size=len(content), rendered_at=timezone.now()
    )
    document.refresh_from_db(fields=_FILE_FIELDS)
    if won:
        return content
    if path != document.path:
        default_storage.delete(path)
    return _read(document)


def _read(document: Document) -> bytes:
    """A lost or damaged file is replaced only if rendering gives the very same bytes again."""
    if (content := _intact_content(document)) is not None:
        return content
    content = _render(document)
    if hashlib.sha256(content).hexdigest() != document.sha256:
        raise StoreError(
            message("The file %(path)s is missing or damaged. Restore it from a backup.", path=document.path)
        )
    document.path = _write(document, document.path, content)
    document.save(update_fields=["path"])
    return content


def _intact_content(document: Document) -> bytes | None:
    try:
        with default_storage.open(document.path) as file:
            content: bytes = file.read()
    except OSError:
        return None
    return content if hashlib.sha256(content).hexdigest() == document.sha256 else None


def _write(document: Document, path: str, content: bytes) -> str:
    return save_file(path, ContentFile(content), title=document.title)
