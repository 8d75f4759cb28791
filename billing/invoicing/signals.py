"""What invoicing tells the apps above it. Both are sent inside the transaction that holds the contracts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.dispatch import Signal

from billing.invoicing.models import LedgerEntry


@dataclass(frozen=True, kw_only=True)
class Posting:
    """The ledger entries of new invoices, oldest first. A correction adds, by the ids of entries:

    `unpaid`: what was open of each invoice that it cancelled.
    `reopened`: the payments, payouts and set-offs that it left open, each with the invoice they had settled.
    """

    on: date
    contract_ids: Sequence[int]
    entries: Sequence[LedgerEntry]
    is_correction: bool = False
    unpaid: Mapping[int, Decimal] = field(default_factory=dict)
    reopened: Mapping[int, int] = field(default_factory=dict)


# Sent with `entry_ids` and `on`, before a correction or a take-back changes what is open of those entries.
# Received by `billing.payments.recalling`.
items_will_change = Signal()

# Sent with `posting`, a `Posting`. Received by `billing.payments.announcing`.
invoices_posted = Signal()
