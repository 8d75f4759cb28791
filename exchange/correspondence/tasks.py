"""Whatever may render a PDF is routed to the queue `documents`, so that it never holds up billing."""

import logging
from datetime import timedelta

from celery import shared_task
from django.utils import timezone

from common.framework.bulk import chunks
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from exchange.correspondence import billing_documents, dispatch, outbox, printing

logger = logging.getLogger(__name__)

DOCUMENTS_PER_TASK = 25
SENDING_TIME = timedelta(minutes=4)


@shared_task(name="zaehlwerk.correspondence.tasks.collect_documents")
def collect_documents() -> None:
    """Picks up new invoices and plans, and queues every new document for dispatch."""
    billing_documents.create_missing_documents()
    for ids in chunks(dispatch.queue_new_documents(now=timezone.now()), DOCUMENTS_PER_TASK):
        render_documents.delay(ids)


@shared_task(name="zaehlwerk.correspondence.tasks.render_documents")
def render_documents(document_ids: list[int]) -> None:
    """Only works ahead: what fails or is lost here is rendered when it is sent, printed or read."""
    for document in Document.objects.filter(pk__in=document_ids, rendered_at=None):
        try:
            stored_pdf(document)
        except Exception:
            logger.exception("Document with id %s could not be rendered", document.pk)


@shared_task(name="zaehlwerk.correspondence.tasks.send_mails")
def send_mails() -> None:
    """Stops after a while, so that the worker can be recycled. The next one is never far."""
    _send_for_a_while(only_awaited=False)


@shared_task(name="zaehlwerk.correspondence.tasks.send_awaited_mails")
def send_awaited_mails() -> None:
    """Has a queue of its own, on which no bill run's PDFs wait."""
    _send_for_a_while(only_awaited=True)


def _send_for_a_while(*, only_awaited: bool) -> None:
    stop = timezone.now() + SENDING_TIME
    while timezone.now() < stop and outbox.send_batch(now=timezone.now(), only_awaited=only_awaited):
        pass


@shared_task(name="zaehlwerk.correspondence.tasks.print_letters")
def print_letters() -> None:
    for ids in printing.waiting_letters():
        make_print_batch.delay(ids)


@shared_task(name="zaehlwerk.correspondence.tasks.make_print_batch")
def make_print_batch(letter_ids: list[int]) -> None:
    printing.make_batch(letter_ids, on=timezone.localdate())
