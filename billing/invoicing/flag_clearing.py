"""A clerk clears flags without correcting the invoices, or takes that back."""

from datetime import datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from billing.invoicing.corrections import open_flags
from billing.invoicing.ledger import lock_contracts
from billing.invoicing.models import InvoiceFlag
from common.messages import RefusedError, message
from contracts.agreements.models import Purge


def leave_as_issued(contract_id: int, *, now: datetime) -> None:
    """Clears a contract's flags for a change that is not meant for the past."""
    mark_checked(open_flags().filter(invoice__contract=contract_id), now=now)


@transaction.atomic
def mark_checked(flags: QuerySet[InvoiceFlag], *, now: datetime) -> None:
    waiting = flags.filter(cleared_at=None)
    lock_contracts(set(waiting.values_list("invoice__contract", flat=True)))
    waiting.update(cleared_at=now)


def to_raise_again(flags: QuerySet[InvoiceFlag]) -> list[InvoiceFlag]:
    """Those that are cleared, on an invoice that stands and is not flagged for the same cause."""
    same = InvoiceFlag.objects.filter(invoice=OuterRef("invoice"), cause=OuterRef("cause"), cleared_at=None)
    purged = Purge.objects.filter(contract=OuterRef("invoice__contract"))  # it cannot be recalculated
    cleared = flags.filter(~Exists(same), ~Exists(purged), invoice__cancellation=None)
    return list(cleared.select_related("invoice").defer("invoice__snapshot").order_by("pk"))


@transaction.atomic
def raise_again(flags: QuerySet[InvoiceFlag]) -> list[InvoiceFlag]:
    """As new flags, so that the old ones still tell when they were cleared."""
    lock_contracts(set(flags.values_list("invoice__contract", flat=True)))
    if not (cleared := to_raise_again(flags)):
        raise RefusedError(message("The invoices have been corrected or flagged since."))
    return InvoiceFlag.objects.bulk_create(
        InvoiceFlag(invoice=flag.invoice, kind=flag.kind, cause=flag.cause) for flag in cleared
    )
