from django.db.models import QuerySet

from common.framework.personal_data import ERASED, Stage, delete_files, holds, of_contract, overwrite
from contracts.document_store.models import Document
from contracts.document_store.purged import PURGED


def _empty_letters(documents: QuerySet[Document]) -> None:
    """The row stays, or its occasion would make the letter again. An invoice stays as it was issued."""
    letters = documents.exclude(key__startswith="invoice:")
    delete_files(letters.values_list("path", flat=True))
    no_file = {"path": "", "sha256": "", "size": None, "rendered_at": None}
    overwrite(kind=PURGED, title=ERASED, data={}, dispatch=Document.Dispatch.NONE, **no_file)(letters)


holds(Document, of_contract(), Stage.BOOKS, _empty_letters, withheld=["path"])
