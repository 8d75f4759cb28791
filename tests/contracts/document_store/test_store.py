import hashlib
from datetime import date
from itertools import count

import pytest
from django.core.files.storage import default_storage

from contracts.document_store import kinds, store
from contracts.document_store.models import Document
from tests.factories import make_contract

pytestmark = pytest.mark.django_db


@pytest.fixture
def renderer(monkeypatch):
    """Sets how the kind `note` is rendered. By default no two renderings are alike."""
    numbers = count(1)

    def use(render):
        monkeypatch.setitem(kinds.KINDS, "note", kinds.Kind("Note", render, None))

    use(lambda document: b"%%PDF %d" % next(numbers))
    return use


@pytest.fixture
def document(renderer):
    return store.create_document(
        Document(
            key="note:1", contract=make_contract(), kind="note", title="Grüße 1/26", date=date(2026, 1, 5)
        )
    )


def files(settings):
    return [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def test_a_key_is_created_once(document):
    again = Document(key="note:1", contract=document.contract, kind="note", title="Other", date=document.date)
    assert store.create_document(again).title == "Grüße 1/26"
    assert Document.objects.count() == 1


def test_it_is_rendered_once_and_kept_with_its_hash(document):
    assert store.stored_pdf(document) == store.stored_pdf(Document.objects.get()) == b"%PDF 1"
    assert Document.objects.get().sha256 == hashlib.sha256(b"%PDF 1").hexdigest()


def test_of_two_processes_that_render_at_once_both_give_the_first_ones_bytes(document, settings):
    rival = Document.objects.get()
    assert store.stored_pdf(document) == store.stored_pdf(rival) == b"%PDF 1"
    assert [path.read_bytes() for path in files(settings)] == [b"%PDF 1"]


def test_an_unwritable_store_serves_readers_and_records_nothing(document, settings, tmp_path):
    (tmp_path / "file").touch()
    settings.MEDIA_ROOT = tmp_path / "file" / "documents"
    with pytest.raises(store.StoreError, match="cannot be stored"):
        store.stored_pdf(document)
    assert store.pdf_for_reading(document) == b"%PDF 2"
    assert Document.objects.get().rendered_at is None


def test_a_damaged_file_is_not_replaced_by_different_bytes(document, settings):
    store.stored_pdf(document)
    files(settings)[0].write_bytes(b"damaged")
    assert not store.is_intact(document)
    with pytest.raises(store.StoreError, match="missing or damaged"):
        store.pdf_for_reading(document)


def test_a_lost_file_comes_back_if_rendering_gives_the_same_bytes(document, renderer):
    renderer(lambda document: b"%PDF same")
    store.stored_pdf(document)
    default_storage.delete(document.path)
    assert store.stored_pdf(document) == b"%PDF same"
    assert store.is_intact(Document.objects.get())


def test_the_response_is_a_private_pdf_with_a_plain_name(document):
    response = store.document_response(document)
    assert response.getvalue() == b"%PDF 1"
    assert response["Content-Type"] == "application/pdf"
    assert response["Content-Disposition"] == 'inline; filename="gruesse-1-26.pdf"'
    assert "no-store" in response["Cache-Control"]
