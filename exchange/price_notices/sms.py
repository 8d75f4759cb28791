"""Hands text messages to an HTTP gateway.

A message counts as sent once the gateway has answered with 2xx. After a time-out it is offered again
under the same Idempotency-Key. The libraries are imported on first use, since most processes send nothing.
"""

import hashlib
import logging
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import TYPE_CHECKING

from django.conf import settings
from django.db.models import QuerySet

from exchange.correspondence import retry_queue
from exchange.price_notices.models import TextMessage

if TYPE_CHECKING:
    import httpx

logger = logging.getLogger(__name__)

BACK_OFF = [timedelta(minutes=minutes) for minutes in (5, 15, 60, 4 * 60, 12 * 60)]
WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_queue = retry_queue.RetryQueue(TextMessage, BACK_OFF)


def is_on() -> bool:
    return bool(settings.SMS_GATEWAY_URL)


def mobile_number(phone: str) -> str:
    """In international form. Empty for a landline, and for what is no phone number."""
    import phonenumbers

    if any(letter.isalpha() for letter in phone):
        return ""  # the library would dial them, and reach somebody else
    try:
        number = phonenumbers.parse(phone, "AT")
    except phonenumbers.NumberParseException:
        return ""
    # In some countries, the number does not tell which of the two it is.
    mobile = (phonenumbers.PhoneNumberType.MOBILE, phonenumbers.PhoneNumberType.FIXED_LINE_OR_MOBILE)
    if phonenumbers.number_type(number) not in mobile:
        return ""
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)


def send_batch(*, now: datetime) -> bool:
    """Tries some of the messages that are due. Returns whether it is worth going on with more."""
    if not is_on() or not (texts := list(_queue.reserve(now))):
        return False
    import httpx

    headers = (
        {"Authorization": settings.SMS_GATEWAY_AUTHORIZATION} if settings.SMS_GATEWAY_AUTHORIZATION else {}
    )
    with httpx.Client(headers=headers, timeout=settings.SMS_GATEWAY_TIMEOUT, trust_env=False) as client:
        return _queue.send_each(texts, lambda text: _send(text, client, now), now)


def retry(texts: QuerySet[TextMessage], *, now: datetime) -> int:
    """Starts failed messages afresh, to the mobile number that the customer has now."""
    return _queue.retry(texts, now, address=lambda text: mobile_number(text.contract.customer.phone))


def _send(text: TextMessage, client: "httpx.Client", now: datetime) -> bool:
    """Returns whether the gateway is in a state to take more."""
    import httpx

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
        _queue.note_sent(text, now)
        return True
    is_final = response.is_client_error and response.status_code not in WORTH_RETRYING
    answer = "".join(letter if letter.isprintable() else " " for letter in response.text[:300])
    _note_failure(text, f"HTTP {response.status_code} {answer}".strip(), now, is_final=is_final)
    return is_final


def _note_failure(text: TextMessage, error: str, now: datetime, *, is_final: bool = False) -> None:
    logger.warning("Text message with id %s was not sent", text.pk)
    _queue.note_failure(text, error, now, is_final=is_final)


# Released names
BATCH_SIZE, RESERVED_FOR = retry_queue.BATCH_SIZE, retry_queue.RESERVED_FOR
