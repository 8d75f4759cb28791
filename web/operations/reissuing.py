"""An invoice is issued again for a changed recipient. All that the customer was told about it still holds."""

from copy import copy
from datetime import date
from typing import Any

from django.db import transaction

from billing.invoicing import readdressing
from billing.invoicing.models import Invoice
from billing.payments import announcing, dunning
from billing.payments.models import Announcement
from billing.payments.told import last_told


@transaction.atomic
def reissue(invoice: Invoice, *, on: date, recipient: dict[str, Any] | None = None) -> Invoice:
    """Returns the new invoice, which goes to today's name and address unless `recipient` is given."""
    new = readdressing.readdress(invoice, recipient or readdressing.todays_recipient(invoice), on=on)
    on_it = list(Announcement.objects.filter(invoice=invoice).order_by("pk"))
    latest = last_told({invoice.entry.pk, *(told.entry_id for told in on_it if told.entry_id)})
    since = [told for told in latest.values() if told not in on_it]
    announcing.record(_carried_over(told, invoice, new) for told in (*on_it, *since))
    for case in dunning.open_cases().filter(items=invoice.entry):
        case.items.add(new.entry)
    return new


def _carried_over(told: Announcement, old: Invoice, new: Invoice) -> Announcement:
    again = copy(told)
    again.pk, again._state.adding = None, True
    again.invoice = new if told.invoice_id == old.pk else None
    if told.entry_id == old.entry.pk:
        again.entry = new.entry
    return again
