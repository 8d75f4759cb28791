"""Without Redis there may be no scheduler, and someone is waiting for the mail that a page has queued."""

import logging
from collections.abc import Callable
from datetime import datetime

from django.conf import settings
from django.db.models import Max
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from contracts.document_store.models import Document
from exchange.correspondence import dispatch, outbox

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]


def send_mails_after_request(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or not settings.SEND_MAILS_AFTER_REQUEST:
            return get_response(request)
        began, last_document = timezone.now(), Document.objects.aggregate(pk=Max("pk", default=0))["pk"]
        response = get_response(request)
        close = response.close

        def send_and_close() -> None:
            _send(since=began, after_document=last_document)
            close()

        # The server closes a response once it is delivered, so no page waits for the mail server.
        vars(response)["close"] = send_and_close
        return response

    return middleware


def _send(*, since: datetime, after_document: int) -> None:
    """One batch, and nothing older: a bill run's mails are no work for a web process."""
    try:
        dispatch.queue_new_documents(now=timezone.now(), after=after_document)
        outbox.send_batch(now=timezone.now(), queued_since=since)
    except Exception:
        logger.exception("The mails of a request stay in the outbox")
