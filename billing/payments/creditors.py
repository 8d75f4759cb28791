"""Tells where a debit must announce that its creditor's name or ID has changed."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from django.db.models import Max, Min

from billing.payments.models import Order, PaymentFile
from common.framework.bulk import chunks
from contracts.agreements.models import Mandate
from contracts.tariffs.models import Supplier

_BATCH = 2000


class Creditor(NamedTuple):
    """What is empty is not known."""

    identifier: str
    name: str


def known_to_debtors(supplier: Supplier, mandates: Collection[Mandate]) -> dict[int, Creditor]:
    """By mandate: the creditor of its last debit that went through, or else the one that it was given to."""
    known: dict[int, Creditor] = {}
    for batch in chunks(mandates, _BATCH):
        known |= dict(_when_entered(supplier, batch))
        for mandate in batch:
            if mandate.former_creditor_id or mandate.former_creditor_name:
                known[mandate.pk] = Creditor(mandate.former_creditor_id, mandate.former_creditor_name)
        known |= dict(_when_last_debited(supplier, batch))
    return known


def _when_last_debited(supplier: Supplier, mandates: Collection[Mandate]) -> Iterator[tuple[int, Creditor]]:
    files = PaymentFile.objects.filter(supplier=supplier, kind=PaymentFile.Kind.DEBIT)
    debits = Order.objects.filter(mandate__in=mandates, file__in=files, state=Order.State.BOOKED)
    latest = dict(debits.values_list("mandate").annotate(Max("file")))
    stated = {pk: Creditor(*rest) for pk, *rest in files.values_list("pk", "creditor_id", "creditor_name")}
    return ((mandate_id, stated[file_id]) for mandate_id, file_id in latest.items())


def _when_entered(supplier: Supplier, mandates: Collection[Mandate]) -> Iterator[tuple[int, Creditor]]:
    versions = list(Supplier.history.filter(id=supplier.pk).order_by("history_date"))
    history = Mandate.history.filter(id__in=[mandate.pk for mandate in mandates]).order_by()
    for mandate_id, entered in history.values_list("id").annotate(Min("history_date")):
        then = next((one for one in reversed(versions) if one.history_date <= entered), None)
        # Nobody has given a mandate to the sample data that a real supplier has replaced.
        if then and then.is_sample == supplier.is_sample:
            yield mandate_id, Creditor(then.creditor_id, then.name)
