"""With real PostgreSQL, Redis and workers. `story` holds the parts that run inside the installation."""

import json
import os
import re
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.faults.sessions import OTHERS, inside_the_second_batch, until

pytestmark = pytest.mark.postgres

EVERYTHING_ONCE = {
    "numbers": [f"AV-2026-00000{n}" for n in range(1, 7)],
    "contracts billed": 6,
    "entries": {"invoice": 6, "instalment": 6, "payment": 12},
    "debits": {"booked": 12},
    "owing": 0,
    "unfinished": 0,
    "findings": [],
}
INVOICES = "SELECT count(*) FROM billing_invoice"
FINISHED = "SELECT count(finished_at) = count(*) FROM billing_billrun"
RESUME = "billing.tasks.resume_runs"


def told(book, part="go_on"):
    book.env["REDIS_URL"] = ""
    return json.loads(book.python(f"from tests.faults import story; story.{part}()"))


def second_batch(book):
    return inside_the_second_batch(book.env["DATABASE_URL"])


@contextmanager
def worker(installation, broker, processes=1):
    """Gives the process, and a function that returns its log so far."""
    installation.env |= broker.env | {"LOG_LEVEL": "INFO"}
    log = installation.data_dir / "worker.log"
    with log.open("w") as file, installation.worker(processes, stdout=file, stderr=file) as process:
        yield process, log.read_text


def test_two_runs_two_collections_and_two_imports_of_a_statement_at_once(book):
    assert told(book, "everything_twice_at_once") == EVERYTHING_ONCE


def test_without_the_lock_two_payments_settle_one_item_and_with_it_only_one(installation):
    installation.python("from tests.faults import story; story.race_without_and_with_the_lock()")


def test_bill_killed_in_the_middle_of_a_batch(book):
    book.sql("DELETE FROM billing_runbatch; DELETE FROM billing_billrun")
    with second_batch(book) as held, book.started("bill", "--date", "2026-01-05") as process:
        held.wait_for(1)
        process.kill()
        process.wait()
    book.wait_for(f"SELECT count(*) = 0 {OTHERS}")
    assert (book.sql(INVOICES), book.sql("SELECT last FROM billing_numberrange")) == (2, 2)
    book.sql("UPDATE billing_billrun SET started_at = started_at - interval '15 minutes'")
    assert told(book) == EVERYTHING_ONCE


def test_the_connection_cut_during_a_collection_and_during_an_import(book):
    assert told(book, "collection_and_import_cut_off") == EVERYTHING_ONCE


@pytest.mark.redis
def test_a_worker_killed_in_the_middle_of_a_batch_and_redis_emptied(book, broker):
    with second_batch(book) as held, worker(book, broker) as (process, _):
        broker.send(RESUME)
        held.wait_for(1)
        process.kill()
        process.wait()
    broker.empty()
    book.wait_for(f"SELECT count(*) = 0 {OTHERS}")
    with worker(book, broker) as (_, log):
        until(lambda: " ready." in log())
        assert book.sql(INVOICES) == 2
        broker.empty()  # and under a worker that is running
        broker.send(RESUME)
        book.wait_for(FINISHED)
    assert told(book) == EVERYTHING_ONCE


@pytest.mark.redis
def test_a_worker_tries_again_when_its_connection_is_cut_and_logs_no_name(book, broker):
    with worker(book, broker) as (_, log):
        with second_batch(book) as held:
            broker.send(RESUME)
            held.wait_for(1)
            held.cut_those_waiting()
        book.wait_for(FINISHED)
        broker.send(
            "billing.tasks.correct_contracts", [book.sql("SELECT min(id) FROM contracts_contract")], "Muster"
        )
        broker.send("billing.tasks.unknown", "Muster")
        until(lambda: "unregistered task" in log())
    assert "retry" in log()
    assert "ValueError" in log()
    assert "Muster" not in log()
    assert told(book) == EVERYTHING_ONCE


@pytest.mark.redis
def test_tasks_delivered_twice_and_a_pool_process_killed(book, broker):
    batches = book.sql("SELECT array_agg(id ORDER BY id) FROM billing_runbatch")
    with worker(book, broker, processes=2) as (process, log):

        def deliver(*some, done):
            for batch in some:
                broker.send("billing.tasks.bill_batch", batch)
            until(lambda: log().count("succeeded") >= done)

        with second_batch(book) as held:
            deliver(batches[0], done=1)
            deliver(batches[1], done=1)
            held.wait_for(1)
            deliver(batches[1], batches[0], done=3)  # one is being worked on, the other is done
            assert book.sql(INVOICES) == 2
            for child in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split():
                os.kill(int(child), signal.SIGKILL)
            until(lambda: log().count("succeeded") >= 4)  # handed out again, and found locked
        book.wait_for(f"SELECT count(*) = 0 {OTHERS} AND state != 'idle'")
        broker.send(RESUME)
        broker.send(RESUME)
        book.wait_for(FINISHED)
    assert told(book) == EVERYTHING_ONCE


@pytest.mark.redis
def test_the_document_store_unwritable(installation, broker):
    store, mails = installation.data_dir / "documents", "FROM correspondence_mail"
    store.write_text("a file where the folder should be")
    installation.python("year_of_supply(); bill('2026-01-05')")
    with worker(installation, broker) as (_, log):
        broker.send("correspondence.tasks.collect_documents")
        until(lambda: log().count("could not be rendered") == 2)
        broker.send("correspondence.tasks.send_mails", queue="documents")
        installation.wait_for(f"SELECT count(*) = 2 {mails} WHERE error != ''")
        assert installation.sql("SELECT count(rendered_at) FROM documents_document") == 0
        store.unlink()
        installation.sql(
            "UPDATE correspondence_mail SET next_attempt_at = next_attempt_at - interval '5 minutes'"
        )
        for _ in range(2):
            broker.send("correspondence.tasks.send_mails", queue="documents")
        until(lambda: len(re.findall("send_mails.*succeeded", log())) == 3)
    sent = "".join(path.read_text() for path in (installation.data_dir / "mail").iterdir())
    assert sent.count("Content-Type: application/pdf") == len(list(store.rglob("*.pdf"))) == 2
    report = installation.json("audit", "--recalculate")
    assert (report["invoices"], report["findings"]) == (1, [])


@pytest.mark.redis
def test_a_worker_that_was_given_other_queues_sends_a_pages_mail_and_only_that(installation, broker):
    page = """
from django.http import HttpResponse
from django.test import RequestFactory
from exchange.correspondence.middleware import send_mails_after_request
from exchange.correspondence.models import Mail
from exchange.correspondence.outbox import queue_mails
queue = lambda key: queue_mails([Mail(key=key, to="a@example.org", subject=key, body=key)])
queue("of a run")
view = send_mails_after_request(lambda request: queue("of a page") or HttpResponse())
view(RequestFactory().post("/")).close()
"""
    installation.env |= broker.env
    installation.python(page)
    sent = "SELECT string_agg(key, ',') FROM correspondence_mail WHERE state = 'sent'"
    assert installation.sql(sent) is None
    with worker(installation, broker):
        installation.wait_for(sent)
    assert installation.sql(sent) == "of a page"
