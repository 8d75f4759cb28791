"""Someone is waiting for the mail that a page has queued, so it goes at once and ahead of a bill run's."""

import logging
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from django.conf import settings
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone
from kombu.exceptions import OperationalError

from common.framework import awaited
from exchange.correspondence import dispatch, outbox, tasks
from exchange.correspondence.retry_queue import BATCH_SIZE

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]


def send_mails_after_request(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST":
            return get_response(request)
        with awaited.collecting() as made:
            response = get_response(request)
        if not made or not (settings.SEND_MAILS_AFTER_REQUEST or settings.REDIS_URL):
            return response
        close = response.close

        def send_and_close() -> None:
            try:
                _send(made)
            except Exception:
                logger.exception("The mails of a request stay in the outbox")
            close()

        # The server closes a response once it is delivered, so no page waits for the mail server.
        vars(response)["close"] = send_and_close
        return response

    return middleware


def _send(made: awaited.Made) -> None:
    """One batch at most: a step that writes to many customers is no work for a web process."""
    documents = list(islice(sorted(made.documents), BATCH_SIZE))
    keys = [*sorted(made.mails), *dispatch.queue_documents(documents, now=timezone.now())]
    if not outbox.mark_awaited(keys[:BATCH_SIZE]):
        return
    if not settings.SEND_MAILS_AFTER_REQUEST:
        with suppress(OperationalError):  # Redis is down
            tasks.send_awaited_mails.delay()
            return
    outbox.send_batch(now=timezone.now(), only_awaited=True)
