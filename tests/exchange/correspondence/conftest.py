import io
from datetime import date

import pytest
from pypdf import PdfWriter

from contracts.document_store import kinds
from contracts.document_store.models import Document
from tests.factories import make_contract


def blank_pages(document):
    pdf, content = PdfWriter(), io.BytesIO()
    for _ in range(document.data["pages"]):
        pdf.add_blank_page(595, 842)
    pdf.write(content)
    return content.getvalue()


@pytest.fixture
def note(db, monkeypatch):
    """Makes a document that is quick to render, for a new contract with these options."""
    monkeypatch.setitem(kinds.KINDS, "note", kinds.Kind("Note", blank_pages, None))

    def make(*, title="Notiz", dispatch="usual", pages=1, **options):
        contract = make_contract(**options)
        return Document.objects.create(
            key=f"note:{contract.pk}",
            contract=contract,
            kind="note",
            title=title,
            date=date(2026, 1, 5),
            dispatch=dispatch,
            data={"pages": pages} if pages else {},
        )

    return make
