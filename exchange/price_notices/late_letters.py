"""A price notice counts from the day on which its letter leaves, however long that was stuck."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from simple_history.utils import bulk_update_with_history

from billing.invoicing.ledger import lock_contracts
from common import legal_periods as law
from common.framework.bulk import chunks
from contracts.agreements.models import PriceNotice
from contracts.document_store.models import Document
from exchange.correspondence.models import Letter, Mail
from exchange.price_notices.change_letters import CHANGE
from exchange.price_notices.price_changes import tell_invoicing

_LOOK_BACK = timedelta(days=90)  # for rises that began while the scheduler stood still


def postpone_for_late_letters(*, on: date) -> None:
    """A letter that still waits counts as leaving today, so its rise stays a notice period away."""
    recent = PriceNotice.objects.filter(effective__gt=on - _LOOK_BACK, sent__lt=on, objected=None)
    for some in chunks(
        list(recent.order_by("pk").values_list("pk", "contract")), settings.BILLING_BATCH_SIZE
    ):
        with transaction.atomic():
            lock_contracts({contract_id for _, contract_id in some})
            _postpone(list(recent.filter(pk__in=[pk for pk, _ in some])), on=on)


def _postpone(notices: Sequence[PriceNotice], *, on: date) -> None:
    by_key = {f"{CHANGE}:{n.version_id}:{n.contract_id}:{n.announcement_id}": n for n in notices}
    left, late, since = _departures(by_key), [], date.max
    for key in Document.objects.filter(key__in=by_key).values_list("key", flat=True):
        notice = by_key[key]
        day, by_post = left.get(key, (on, notice.by_post))
        delivered = law.delivered(day, by_post=by_post)
        if delivered > law.delivered(notice.sent, by_post=notice.by_post):
            since = min(since, notice.effective)
            notice.sent, notice.by_post = day, by_post
            notice.effective = max(
                notice.effective, law.PRICE_NOTICE.after(delivered), law.PRICE_NOTICE.deadline(delivered)
            )
            late.append(notice)
    if late:
        bulk_update_with_history(late, PriceNotice, ["sent", "by_post", "effective"])
        tell_invoicing([notice.contract_id for notice in late], since=since)


def _departures(keys: Collection[str]) -> dict[str, tuple[date, bool]]:
    """When the first copy of each document left, and whether by post."""
    mails = Mail.objects.filter(document__key__in=keys).values_list("document__key", "sent_at")
    letters = Letter.objects.filter(document__key__in=keys).values_list("document__key", "batch__posted_on")
    copies = [
        *((timezone.localdate(moment), False, key) for key, moment in mails if moment),
        *((day, True, key) for key, day in letters if day),
    ]
    return {key: (day, by_post) for day, by_post, key in sorted(copies, reverse=True)}
