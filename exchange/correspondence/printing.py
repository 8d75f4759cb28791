"""Gathers the waiting letters into PDFs for the printer."""

import io
import logging
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING
from uuid import uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import DatabaseError, InterfaceError, transaction

from common.framework.bulk import chunks
from common.messages import message
from contracts.document_store.store import StoreError, stored_pdf
from exchange.correspondence.models import Letter, PrintBatch

logger = logging.getLogger(__name__)

if TYPE_CHECKING:
    from pypdf import PdfWriter

LETTERS_PER_BATCH = 250


def waiting_letters() -> list[list[int]]:
    """The ids for each batch to come. Registered letters stay apart."""
    waiting = (
        Letter.objects.filter(batch=None).order_by("document__contract", "pk").values_list("pk", flat=True)
    )
    return [
        ids
        for registered in (True, False)
        for ids in chunks(waiting.filter(registered=registered), LETTERS_PER_BATCH)
    ]


def make_batch(letter_ids: Sequence[int], *, on: date) -> PrintBatch | None:
    """A letter whose PDF cannot be had keeps waiting, with its error. No letter gets into two batches."""
    from pypdf import PdfWriter  # slow to import, and most processes never print

    waiting = Letter.objects.filter(pk__in=letter_ids, batch=None).select_related("document")
    merged = PdfWriter()
    letters = [letter for letter in waiting.order_by("document__contract", "pk") if _append(letter, merged)]
    if not letters:
        return None
    content = io.BytesIO()
    merged.write(content)
    path = default_storage.save(f"print/{on:%Y/%m}/{uuid4().hex}.pdf", ContentFile(content.getvalue()))
    batch = PrintBatch(
        registered=letters[0].registered, letter_count=len(letters), page_count=len(merged.pages), path=path
    )
    if _claim(letters, batch):
        return batch
    default_storage.delete(path)
    return None


def batch_pdf(batch: PrintBatch) -> bytes:
    if not batch.path:
        raise StoreError(message("The file was deleted after its retention period."))
    try:
        with default_storage.open(batch.path) as file:
            return bytes(file.read())
    except OSError as error:
        raise StoreError(message("The file %(path)s cannot be read.", path=batch.path)) from error


def _append(letter: Letter, merged: "PdfWriter") -> bool:
    try:
        content = stored_pdf(letter.document)
    except (DatabaseError, InterfaceError):
        raise
    except Exception as error:
        logger.exception("Letter with id %s cannot be printed", letter.pk)
        Letter.objects.filter(pk=letter.pk).update(error=f"{type(error).__name__}: {error}")
        return False
    merged.append(io.BytesIO(content), import_outline=False)
    if len(merged.pages) % 2:
        merged.add_blank_page()
    return True


@transaction.atomic
def _claim(letters: Sequence[Letter], batch: PrintBatch) -> bool:
    """Fails if another process has taken one of the letters meanwhile."""
    batch.save()
    still_waiting = Letter.objects.filter(pk__in=[letter.pk for letter in letters], batch=None)
    claimed = still_waiting.update(batch=batch, error="") == len(letters)
    transaction.set_rollback(not claimed)
    return claimed
