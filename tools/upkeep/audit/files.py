"""Each stored PDF is there, and is what was written."""

from collections.abc import Iterator

from contracts.document_store.models import Document
from contracts.document_store.store import is_intact
from tools.upkeep.audit.base import Finding, batches


def check() -> Iterator[Finding]:
    for documents in batches(Document.objects.exclude(rendered_at=None).only("key", "path", "sha256")):
        for document in documents:
            if not is_intact(document):
                document.refresh_from_db(fields=["path"])  # a reader may just have had it replaced
                if not is_intact(document):
                    yield Finding(
                        "files", document.key, f"{document.path} is missing or does not match its hash"
                    )
