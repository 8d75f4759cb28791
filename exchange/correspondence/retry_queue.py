"""When mails and text messages are tried, tried again and given up. Any number of workers can share this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet

BATCH_SIZE = 20
# Longer than a batch can take. A killed worker's messages are free after it.
RESERVED_FOR = timedelta(minutes=30)


@dataclass(frozen=True)
class RetryQueue:
    """The rows of `model`, which has `state`, `attempts`, `next_attempt_at`, `error` and `sent_at`.

    `back_off` holds the wait after each failure. One more failure gives the message up.
    """

    model: Any
    back_off: Sequence[timedelta]

    @transaction.atomic
    def reserve(self, now: datetime, **conditions: Any) -> QuerySet[Any]:
        """Takes a batch of due messages away from other workers, and counts an attempt for each."""
        rows = self.model.objects
        due = rows.filter(state=self.model.State.WAITING, next_attempt_at__lte=now, **conditions)
        free = due.select_for_update(skip_locked=True).order_by("next_attempt_at", "pk")
        reserved: QuerySet[Any] = rows.filter(pk__in=list(free.values_list("pk", flat=True)[:BATCH_SIZE]))
        reserved.update(attempts=F("attempts") + 1, next_attempt_at=now + RESERVED_FOR)
        return reserved.order_by("pk")

    def send_each(self, batch: Sequence[Any], send: Callable[[Any], bool], now: datetime) -> bool:
        """Returns whether all were tried. Once `send` says that the server is in trouble, frees the rest."""
        for position, message in enumerate(batch, start=1):
            if not send(message):
                untried = self.model.objects.filter(pk__in=[each.pk for each in batch[position:]])
                untried.update(attempts=F("attempts") - 1, next_attempt_at=now)
                return False
        return True

    def note_sent(self, message: Any, now: datetime, *, also_save: Sequence[str] = ()) -> None:
        message.state, message.sent_at, message.error = self.model.State.SENT, now, ""
        message.save(update_fields=["state", "sent_at", "error", *also_save])

    def note_failure(self, message: Any, error: str, now: datetime, *, is_final: bool = False) -> None:
        message.error = error
        if is_final or message.attempts > len(self.back_off):
            message.state = self.model.State.FAILED
        else:
            message.next_attempt_at = now + self.back_off[message.attempts - 1]
        message.save(update_fields=["state", "error", "next_attempt_at"])

    def lock_failed(self, messages: QuerySet[Any]) -> list[Any]:
        failed = messages.filter(state=self.model.State.FAILED).select_related("contract__customer")
        return list(failed.select_for_update(of=["self"]).order_by("pk"))

    @transaction.atomic
    def retry(self, messages: QuerySet[Any], now: datetime, *, address: Callable[[Any], str]) -> int:
        """Starts those that failed afresh, to the `address` of today where there is one. Returns how many."""
        failed = self.lock_failed(messages)
        for message in failed:
            message.to = address(message) or message.to
            message.state, message.attempts, message.next_attempt_at = self.model.State.WAITING, 0, now
        self.model.objects.bulk_update(failed, ["to", "state", "attempts", "next_attempt_at"], batch_size=500)
        return len(failed)
