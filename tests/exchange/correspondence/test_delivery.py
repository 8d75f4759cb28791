import io
import smtplib
from copy import copy
from datetime import date, timedelta
from email import message_from_bytes, policy

import pytest
from django.core.mail.backends import locmem
from django.core.signals import request_finished
from django.db import close_old_connections, connection
from django.http import HttpResponse
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from kombu.exceptions import OperationalError
from pypdf import PdfReader

from billing.invoicing import instalments
from billing.invoicing.operations import bill_contracts
from config import celery
from contracts.agreements.models import Customer
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents, stored_pdf
from exchange.correspondence import billing_documents, outbox, printing, tasks
from exchange.correspondence.dispatch import queue_new_documents
from exchange.correspondence.middleware import send_mails_after_request
from exchange.correspondence.models import Letter, Mail, PrintBatch
from tests.exchange.correspondence import households
from tests.factories import day, make_contract
from tests.pdfs import pages_of

pytestmark = pytest.mark.django_db
NOW = timezone.now() + timedelta(days=1)


def fail_with(monkeypatch, method, error, *, only=None):
    original = getattr(locmem.EmailBackend, method)

    def failing(backend, *messages):
        if only is None or messages[0][0].to == [only]:
            raise error
        return original(backend, *messages)

    monkeypatch.setattr(locmem.EmailBackend, method, failing)


def states():
    return list(Mail.objects.order_by("pk").values_list("state", "attempts"))


def test_an_invoice_and_its_plan_are_picked_up_and_mailed_once(mailoutbox):
    invoice = households.first_year()
    for _ in range(2):
        tasks.collect_documents()
        tasks.send_mails()
    bill, plan = mailoutbox
    assert bill.to == ["muster1@example.org"]
    assert bill.subject == f"Jahresabrechnung {invoice.number} – AVIA Energy Austria GmbH"
    assert "am 19. Jänner 2026 oder kurz danach" in bill.body
    assert bill.attachments[0].content == stored_pdf(billing_documents.invoice_document(invoice))
    assert "Teilzahlungsbetrag" in plan.subject
    assert (Document.objects.count(), Letter.objects.count()) == (2, 0)


def test_the_letter_about_a_rise_gives_the_kwh_and_the_right_to_refuse():
    contract = households.floater().contract
    plan = instalments.current_plan(contract)
    [text] = pages_of(stored_pdf(billing_documents.plan_document(plan)))
    parts = ("3.300 kWh", f"{plan.amount:.0f},00 €", f"weiter {plan.previous_amount:.0f},00 €", "Nachzahlung")
    assert all(
        part in text for part in (*parts, "Erhöhung ablehnen", "Netzentgelte", "Zahlungsreferenz V000001")
    )

    refused = instalments.refuse_rise(contract, on=day("2026-04-20"))
    [text] = pages_of(stored_pdf(billing_documents.plan_document(refused)))
    assert "Erhöhung abgelehnt" in text
    assert "unter den erwarteten Kosten" in text


def test_a_plan_that_was_taken_over_has_a_letter_that_is_not_sent():
    make_contract().plans.create(set_on=day("2026-01-05"), reason="imported", amount=80, kwh=3500)
    tasks.collect_documents()
    assert "80,00 €" in pages_of(stored_pdf(Document.objects.get()))[0]
    assert not Mail.objects.exists()
    assert not Letter.objects.exists()


def test_picking_up_takes_the_same_queries_for_any_number():
    def queries(count):
        bill_contracts([make_contract("avia-strom").pk for _ in range(count)], on=day("2025-01-05"))
        with CaptureQueriesContext(connection) as captured:
            billing_documents.create_missing_documents()
            assert len(queue_new_documents(now=NOW)) == count
        return len(captured)

    assert queries(2) >= queries(12)


def test_only_those_who_chose_it_and_have_an_address_get_mail(note):
    by_mail, paper, unreachable = note(), note(e_communication=False), note()
    Customer.objects.filter(contracts=unreachable.contract).update(email="")
    registered, post, _ = note(dispatch="registered"), note(dispatch="post"), note(dispatch="none")
    queue_new_documents(now=NOW)
    assert [mail.document for mail in Mail.objects.all()] == [by_mail]
    letters = {letter.document: letter.registered for letter in Letter.objects.all()}
    assert letters == {paper: False, unreachable: False, registered: True, post: False}


def test_a_plain_mail_is_queued_once(mailoutbox):
    for _ in range(2):
        outbox.queue_mails([Mail(key="prices:1", to="a@example.org", subject="Preise", body="Text")])
    outbox.send_batch(now=NOW)
    assert [(mail.body, mail.attachments) for mail in mailoutbox] == [("Text", [])]


def test_names_never_break_headers(note, mailoutbox):
    note(name='Жанна, "Söhne" <b>\r\nBcc: x@example.org', title="Brief\r\nBcc: x@example.org\u2028ü")
    queue_new_documents(now=NOW)
    outbox.send_batch(now=NOW)
    parsed = message_from_bytes(mailoutbox[0].message().as_bytes(), policy=policy.default)
    assert (parsed["To"], parsed["Bcc"]) == ("muster1@example.org", None)
    assert parsed["Subject"].strip().startswith("Brief Bcc: x@example.org ü")
    assert 'Guten Tag Жанна, "Söhne" <b> Bcc' in parsed.get_body().get_content()


def test_a_server_that_is_down_is_tried_ever_more_rarely_and_then_shown_as_failed(
    note, monkeypatch, mailoutbox
):
    note()
    queue_new_documents(now=NOW)
    now = NOW
    with monkeypatch.context() as down:
        fail_with(down, "open", ConnectionRefusedError("refused"))
        for attempt, minutes in enumerate((5, 15, 60, 240, 720, 1440), start=1):
            outbox.send_batch(now=now)
            now += timedelta(minutes=minutes)
            outbox.send_batch(now=now - timedelta(seconds=1))
            assert states() == [("waiting", attempt)]
        outbox.send_batch(now=now)
    assert Mail.objects.values_list("state", "error").get() == ("failed", "ConnectionRefusedError: refused")

    Customer.objects.update(email="neu@example.org")
    assert outbox.retry(Mail.objects.all(), now=now) == 1
    outbox.send_batch(now=now)
    assert [mail.to for mail in mailoutbox] == [["neu@example.org"]]


def test_one_mails_fault_holds_up_no_other(note, monkeypatch):
    refused, _unrenderable, _good = note(), note(pages=None), note()
    error = smtplib.SMTPRecipientsRefused({"muster1@example.org": (550, b"no such user")})
    fail_with(monkeypatch, "send_messages", error, only="muster1@example.org")
    queue_new_documents(now=NOW)
    outbox.send_batch(now=NOW)
    assert states() == [("failed", 1), ("waiting", 1), ("sent", 1)]
    assert [outbox.print_instead(Mail.objects.all()) for _ in range(2)] == [1, 0]
    assert Letter.objects.get().document == refused


def test_a_lost_connection_costs_the_other_mails_no_attempt(note, monkeypatch):
    note(), note()
    fail_with(monkeypatch, "send_messages", smtplib.SMTPServerDisconnected())
    queue_new_documents(now=NOW)
    assert not outbox.send_batch(now=NOW)
    assert states() == [("waiting", 1), ("waiting", 0)]


def test_the_mails_of_a_killed_worker_are_sent_later_and_not_meanwhile(note, monkeypatch, mailoutbox):
    note()
    queue_new_documents(now=NOW)
    with monkeypatch.context() as killed:
        fail_with(killed, "send_messages", SystemExit())
        with pytest.raises(SystemExit):
            outbox.send_batch(now=NOW)
    assert not outbox.send_batch(now=NOW + timedelta(minutes=1))
    assert outbox.send_batch(now=NOW + timedelta(minutes=30))
    assert len(mailoutbox) == 1


def test_without_mail_settings_mails_go_to_files(installation):
    installation.python(
        "from exchange.correspondence import models, outbox, tasks\n"
        "outbox.queue_mails([models.Mail(key='k', to='a@example.org', subject='Probe', body='Text')])\n"
        "tasks.send_mails()"
    )
    [file] = (installation.data_dir / "mail").iterdir()
    assert "Subject: Probe" in file.read_text()


def test_letters_begin_on_their_own_sheet_and_registered_ones_stay_apart(note):
    note(dispatch="post", pages=3), note(dispatch="post", pages=2), note(dispatch="registered")
    broken = note(dispatch="post", pages=None)
    queue_new_documents(now=NOW)
    for _ in range(2):
        tasks.print_letters()
    found = [
        (batch.registered, batch.letters.count(), len(PdfReader(io.BytesIO(printing.batch_pdf(batch))).pages))
        for batch in PrintBatch.objects.order_by("pk")
    ]
    assert found == [(True, 1, 2), (False, 2, 6)]
    waiting = Letter.objects.get(batch=None)
    assert (waiting.document, waiting.error) == (broken, "KeyError: 'pages'")


def test_no_letter_gets_into_two_batches(note, monkeypatch, settings):
    note(dispatch="post")
    queue_new_documents(now=NOW)
    [ids] = printing.waiting_letters()

    def overtaken(document):
        monkeypatch.setattr(printing, "stored_pdf", stored_pdf)
        printing.make_batch(ids, on=date(2026, 1, 5))
        return stored_pdf(document)

    monkeypatch.setattr(printing, "stored_pdf", overtaken)
    assert printing.make_batch(ids, on=date(2026, 1, 5)) is None
    assert PrintBatch.objects.count() == len(list(settings.MEDIA_ROOT.glob("print/**/*.pdf"))) == 1


@pytest.mark.postgres
@pytest.mark.redis
def test_a_worker_renders_what_is_on_the_documents_queue(installation, broker):
    installation.python("year_of_supply(); bill('2026-01-05')")
    installation.env |= broker.env
    installation.python("from exchange.correspondence import tasks; tasks.collect_documents()")
    assert (
        tasks.render_documents.app.amqp.router.route({}, tasks.render_documents.name)["queue"].name
        == "documents"
    )
    with installation.worker():
        installation.wait_for("SELECT count(rendered_at) = 2 FROM documents_document")


@pytest.mark.parametrize(
    "reply", [(554, b"5.7.1 Relay access denied"), (550, b"relaying denied"), (530, b"Log in first")]
)
def test_a_server_that_will_not_relay_fails_no_mail_for_good(note, monkeypatch, reply):
    note(), note()
    fail_with(monkeypatch, "send_messages", smtplib.SMTPRecipientsRefused({"muster1@example.org": reply}))
    queue_new_documents(now=NOW)
    assert not outbox.send_batch(now=NOW)
    assert states() == [("waiting", 1), ("waiting", 0)]


@pytest.mark.parametrize("redis_is_up", [True, False])
def test_what_a_page_queues_passes_a_bill_runs_mails(
    note, rf, settings, monkeypatch, mailoutbox, redis_is_up
):
    def page(request):
        letter = copy(of_the_run)
        letter.pk, letter.key = None, "of the page"
        create_documents([letter])
        outbox.queue_mails([Mail(key="link", to="wartet@example.org", subject="Link", body="Link")])
        return HttpResponse()

    def refuse():
        raise OperationalError

    settings.REDIS_URL = "is set"
    if not redis_is_up:
        monkeypatch.setattr(tasks.send_awaited_mails, "delay", refuse)
    outbox.queue_mails(Mail(key=f"run:{n}", to="lauf@example.org", subject="Run") for n in range(30))
    of_the_run = note()
    request_finished.disconnect(close_old_connections)
    try:
        send_mails_after_request(page)(rf.post("/")).close()
    finally:
        request_finished.connect(close_old_connections)
    assert [(mail.to[0], len(mail.attachments)) for mail in mailoutbox] == [
        ("wartet@example.org", 0),
        ("muster1@example.org", 1),
    ]
    assert Document.objects.get(queued_at=None) == of_the_run


def test_awaited_mails_have_a_queue_without_pdfs_and_frequent_tasks_expire():
    queues = {name: route["queue"] for name, route in celery.app.conf.task_routes.items()}
    assert [name for name, queue in queues.items() if queue == "mails"] == [tasks.send_awaited_mails.name]
    expires = {name: entry["options"].get("expires") for name, entry in celery.app.conf.beat_schedule.items()}
    assert expires["correspondence.tasks.send_mails"] == 60
    assert expires["billing.tasks.resume_runs"] == 15 * 60
    assert expires["billing.tasks.bill_today"] is None
