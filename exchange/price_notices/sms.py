"""Hands text messages to an HTTP gateway.

A message counts as sent once the gateway has answered with 2xx. After a time-out it is offered again
under the same Idempotency-Key.
"""

import hashlib
import logging
import re
from datetime import datetime, timedelta
from http import HTTPStatus

import httpx
from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet

from exchange.price_notices.models import TextMessage

logger = logging.getLogger(__name__)

BATCH_SIZE = 20
BACK_OFF = [timedelta(minutes=minutes) for minutes in (5, 15, 60, 4 * 60, 12 * 60)]
RESERVED_FOR = timedelta(minutes=30)  # a killed worker's messages are free after this
WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)

# Between Austria's mobile prefixes lie landlines: 0654x, 0656x, 0658x and 0662.
_MOBILE = re.compile(r"\+436(5[0-3579]|6[013-9]|[7-9][0-9])[0-9]{6,10}|\+(?!43)[1-9][0-9]{7,14}")


def is_on() -> bool:
    return bool(settings.SMS_GATEWAY_URL)


def mobile_number(phone: str) -> str:
    """In international form. Empty for an Austrian landline, and for what is no phone number."""
    number = re.sub(r"\(0\)(?<!^\(0\))|[\s/().\-]", "", phone.strip())
    number = re.sub(r"^(?:0|\+430)", "+43", re.sub(r"^00", "+", number))
    return number if _MOBILE.fullmatch(number) else ""


def send_batch(*, now: datetime) -> bool:
    """Tries some of the messages that are due. Returns whether it is worth going on with more."""
    if not is_on() or not (texts := _reserve(now)):
        return False
    headers = (
        {"Authorization": settings.SMS_GATEWAY_AUTHORIZATION} if settings.SMS_GATEWAY_AUTHORIZATION else {}
    )
    with httpx.Client(headers=headers, timeout=settings.SMS_GATEWAY_TIMEOUT, trust_env=False) as client:
        for position, text in enumerate(texts, start=1):
            if not _send(text, client, now):
                untried = TextMessage.objects.filter(pk__in=[rest.pk for rest in texts[position:]])
                untried.update(attempts=F("attempts") - 1, next_attempt_at=now)
                return False
    return True


@transaction.atomic
def retry(texts: QuerySet[TextMessage], *, now: datetime) -> int:
    """Starts failed messages afresh, to the mobile number that the customer has now."""
    failed = list(texts.filter(state=TextMessage.State.FAILED).select_related("contract__customer"))
    for text in failed:
        text.to = mobile_number(text.contract.customer.phone) or text.to
        text.state, text.attempts, text.next_attempt_at = TextMessage.State.WAITING, 0, now
    TextMessage.objects.bulk_update(failed, ["to", "state", "attempts", "next_attempt_at"], batch_size=500)
    return len(failed)


@transaction.atomic
def _reserve(now: datetime) -> list[TextMessage]:
    due = TextMessage.objects.filter(state=TextMessage.State.WAITING, next_attempt_at__lte=now)
    free = due.select_for_update(skip_locked=True).order_by("next_attempt_at", "pk")
    reserved = TextMessage.objects.filter(pk__in=list(free.values_list("pk", flat=True)[:BATCH_SIZE]))
    reserved.update(attempts=F("attempts") + 1, next_attempt_at=now + RESERVED_FOR)
    return list(reserved.order_by("pk"))


def _send(text: TextMessage, client: httpx.Client, now: datetime) -> bool:
    """Returns whether the gateway is in a state to take more."""
    values = {"to": text.to, "from": settings.SMS_SENDER, "text": text.text}
    try:
        response = client.post(
            settings.SMS_GATEWAY_URL,
            json={
                settings.SMS_GATEWAY_FIELDS.get(name, name): value for name, value in values.items() if value
            },
            headers={"Idempotency-Key": hashlib.sha256(text.key.encode()).hexdigest()[:32]},
        )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        _note_failure(text, type(error).__name__, now)  # its text may quote the URL, and a secret with it
        return False
    if response.is_success:
        text.state, text.sent_at, text.error = TextMessage.State.SENT, now, ""
        text.save(update_fields=["state", "sent_at", "error"])
        return True
    is_final = response.is_client_error and response.status_code not in WORTH_RETRYING
    answer = "".join(letter if letter.isprintable() else " " for letter in response.text[:300])
    _note_failure(text, f"HTTP {response.status_code} {answer}".strip(), now, is_final=is_final)
    return is_final


def _note_failure(text: TextMessage, error: str, now: datetime, *, is_final: bool = False) -> None:
    logger.warning("Text message with id %s was not sent", text.pk)
    text.error = error
    if is_final or text.attempts > len(BACK_OFF):
        text.state = TextMessage.State.FAILED
    else:
        text.next_attempt_at = now + BACK_OFF[text.attempts - 1]
    text.save(update_fields=["state", "error", "next_attempt_at"])
