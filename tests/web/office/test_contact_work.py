"""Notes, letters of a clerk's own, copies and statements of account."""

import io
import zipfile
from decimal import Decimal

import pytest
from django.core import mail
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from pypdf import PdfReader

from billing.payments import operations
from common.messages import RefusedError
from contracts.agreements.contact import add_note, change_contact
from contracts.agreements.models import Attachment, Note
from contracts.document_store import attachments
from contracts.document_store.store import stored_pdf
from exchange.correspondence import account_statements, dispatch, free_letters, outbox
from tests.billing.payments import bank
from tests.factories import day, make_contract
from web.office import notes
from web.operations import anonymising
from web.portal.archive import archive_of

PDF = b"%PDF-1.7 a scan"


def test_a_note_is_followed_up_and_its_file_is_a_download_for_those_who_see_notes(clerk, today):
    contract, service = make_contract(), clerk("Customer service")
    entries = {"text": "Rückruf <b>", "is_important": "on", "follow_up_on": "2025-06-12"}
    files = [SimpleUploadedFile("Vollmacht.PDF", PDF), SimpleUploadedFile("seite.txt", b"<script>")]
    service.step("contracts_contract_note", contract, uploads=files, assignee=service.user.pk, **entries)
    note = Note.objects.get(contract=contract)
    assert [notes.follow_ups(due_on=day(on)).count() for on in ("2025-06-11", "2025-06-12")] == [0, 1]
    assert "Important: Rückruf &lt;b&gt;" in service.read(
        f"/admin/contracts/customer/{note.customer_id}/change/"
    )
    assert "Rückruf" in service.read("/admin/contracts/note/", state="open")

    url = f"/admin/contracts/note/{note.pk}/files/{note.attachments.first().pk}/"
    response = service.get(url)
    assert (response.getvalue(), response["Content-Type"]) == (PDF, "application/octet-stream")
    assert response["Content-Disposition"] == 'attachment; filename="Vollmacht.pdf"'
    assert clerk("Sales partner").get(url).status_code == 403

    service.step("contracts_note_done", note)
    assert not notes.follow_ups()
    service.take_back(note)
    assert notes.follow_ups().get().assignee == service.user
    service.take_back(contract)
    assert (Note.objects.count(), Note.including_taken_back.count(), service.get(url).status_code) == (
        0,
        1,
        404,
    )


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("seite.html", b"<p>", "none of these"),
        ("bild.png", PDF, "not what its ending says"),
        ("scan.pdf", PDF.ljust(10 * 2**20 + 1), "larger than 10 MB"),
    ],
    ids=["kind", "content", "size"],
)
def test_one_bad_file_keeps_all_from_being_stored(db, settings, name, content, cause):
    note = add_note(make_contract().customer, "Text")
    with pytest.raises(RefusedError, match=cause):
        attachments.attach(note, [SimpleUploadedFile("gut.pdf", PDF), SimpleUploadedFile(name, content)])
    assert (Attachment.objects.count(), settings.MEDIA_ROOT.exists()) == (0, False)


def test_attachments_are_exported_and_erased(db, django_capture_on_commit_callbacks):
    customer = make_contract(end="2025-01-31", billed_until=day("2025-01-31"), direct_debit=False).customer
    attachments.attach(add_note(customer, "Text"), [SimpleUploadedFile("scan.pdf", PDF)])
    path = Attachment.objects.get().path
    with zipfile.ZipFile(io.BytesIO(archive_of([customer]))) as files:
        assert [files.read(name) for name in files.namelist() if name.endswith("scan.pdf")] == [PDF]
    with django_capture_on_commit_callbacks(execute=True):
        anonymising.anonymise(customer, on=day("2026-01-02"))
    assert (default_storage.exists(path), Note.history.count()) == (False, 0)


def test_a_letter_is_previewed_and_can_be_stopped_until_it_is_printed(clerk, today):
    contract, service = make_contract(), clerk("Customer service")
    shown = service.preview(
        "contracts_customer_write", contract.customer, subject="Ihr Anruf", text="Danke <i>"
    )
    assert "Musterweg 1 4020 Musterstadt Ihr Anruf Guten Tag Muster 1, Danke &lt;i&gt;" in shown
    assert not contract.documents.exists()
    service.confirm()
    dispatch.queue_new_documents(now=timezone.now())
    assert contract.documents.get().letters.count() == 1
    service.take_back(contract.customer)
    assert (contract.documents.get().dispatch, contract.documents.get().letters.count()) == ("none", 0)


def test_a_mail_has_the_text_and_its_copy_by_post_goes_to_todays_address(db):
    contract, on = make_contract(), day("2026-01-02")
    letter = free_letters.write(contract, subject="Ihr\nAnruf", text="Danke & Gruß", way="mail", on=on)
    outbox.send_batch(now=timezone.now())
    [sent] = mail.outbox
    assert sent.subject.startswith("Ihr Anruf")
    assert sent.body.startswith("Guten Tag Muster 1,\n\nDanke & Gruß\n")
    assert free_letters.send_copy(letter, by_post=True, on=on) == letter
    change_contact(letter.contract.customer, street="Neugasse 2")
    copy = free_letters.send_copy(letter, by_post=True, on=on)
    cover, back, enclosed = (page.extract_text() for page in PdfReader(io.BytesIO(stored_pdf(copy))).pages)
    assert ("Neugasse 2" in cover, back, "Musterweg 1" in enclosed) == (True, "", True)


def test_a_statement_opens_with_what_came_before_and_runs_to_its_last_day(db):
    contract, on = make_contract(direct_debit=False), day("2026-04-01")
    for due in ("2026-02-14", "2026-02-15", "2026-03-15"):  # posted two weeks earlier
        bank.owe(contract, "80.50", due)
    operations.record_cash(contract, amount=Decimal(200), receipt="1", on=day("2026-02-28"))
    first, last = day("2026-02-01"), day("2026-02-28")
    shown = account_statements.issue(contract, first_day=first, last_day=last, way="none", on=on).data[
        "statement"
    ]
    balances = [Decimal(line["balance"]) for line in shown["lines"]]
    assert (Decimal(shown["opening"]), balances) == (Decimal("80.50"), [161, -39])
    with pytest.raises(RefusedError, match="between the first day and today"):
        account_statements.issue(contract, first_day=last, last_day=first, way="none", on=on)
