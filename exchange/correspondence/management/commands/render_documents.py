from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db import DatabaseError, InterfaceError

from common.framework.bulk import chunks
from common.framework.commands import ProductCommand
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
        billing_documents.create_missing_documents()
        wanted = Document.objects.filter(kind=billing_documents.INVOICE) | Document.objects.filter(
            rendered_at=None
        )
        copied = failed = 0
        for ids in chunks(list(wanted.order_by("pk").values_list("pk", flat=True)), 200):
            for document in Document.objects.filter(pk__in=ids).order_by("pk"):
                try:
                    content = stored_pdf(document)
                    if document.kind == billing_documents.INVOICE:
                        (output / f"{document.data['number']}.pdf").write_bytes(content)
                        copied += 1
                except (DatabaseError, InterfaceError):
                    raise
                except Exception as error:
                    self.stderr.write(f"{document.key}: {type(error).__name__}: {error}")
                    failed += 1
        self.stdout.write(f"Invoices copied to {output}: {copied}")
        if failed:
            raise CommandError(f"Documents that failed: {failed}")
