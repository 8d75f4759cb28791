from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import DatabaseError, InterfaceError
from django.db.models import Q

from common.framework.bulk import chunks
from common.framework.commands import ProductCommand
from common.framework.progress import ProgressDisplay
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from exchange.correspondence import billing_documents


class Command(ProductCommand):
    help = "Renders the documents that are not rendered yet, and copies every invoice to a folder as PDF."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--output", type=Path, required=True, metavar="DIR")

    def handle(self, *args: Any, output: Path, **options: Any) -> None:
        try:
            output.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CommandError(f"{output} cannot be used as a folder: {error.strerror}") from error
        with self.progress(options) as display:
            display.show("Looking for documents")
            billing_documents.create_missing_documents()
            copied, failed = self._render(output, display)
        self.stdout.write(f"Invoices copied to {output}: {copied}")
        if failed:
            raise CommandError(f"Documents that failed: {failed}")

    def _render(self, output: Path, display: ProgressDisplay) -> tuple[int, int]:
        """Returns how many invoices were copied, and how many documents failed."""
        wanted = Document.objects.filter(Q(kind=billing_documents.INVOICE) | Q(rendered_at=None))
        ids = list(wanted.order_by("pk").values_list("pk", flat=True))
        copied = failed = 0
        for done, document in enumerate(_documents(ids)):
            display.show("Rendering documents", done, len(ids))
            try:
                content = stored_pdf(document)
                if document.kind == billing_documents.INVOICE:
                    (output / f"{document.data['number']}.pdf").write_bytes(content)
                    copied += 1
            except (DatabaseError, InterfaceError):
                raise
            except Exception as error:
                display.clear()
                self.stderr.write(f"{document.key}: {type(error).__name__}: {error}")
                failed += 1
        return copied, failed


def _documents(ids: list[int]) -> Iterator[Document]:
    for batch in chunks(ids, 200):
        yield from Document.objects.filter(pk__in=batch).order_by("pk")
