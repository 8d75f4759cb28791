"""A clerk clears flags without correcting the invoices."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from billing.invoicing.corrections import open_flags
from billing.invoicing.ledger import lock_contracts
from billing.invoicing.models import InvoiceFlag


def leave_as_issued(contract_id: int, *, now: datetime) -> None:
    """Clears a contract's flags for a change that is not meant for the past."""
    mark_checked(open_flags().filter(invoice__contract=contract_id), now=now)


@transaction.atomic
def mark_checked(flags: QuerySet[InvoiceFlag], *, now: datetime) -> None:
    waiting = flags.filter(cleared_at=None)
    lock_contracts(set(waiting.values_list("invoice__contract", flat=True)))
    waiting.update(cleared_at=now)
