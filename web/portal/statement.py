"""A contract's ledger as its customer reads it."""

from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from billing.invoicing import write_offs
from billing.invoicing.models import LedgerEntry
from common.money import total
from contracts.agreements.models import Contract
from web.portal.queries import produces


class Line(NamedTuple):
    """Signed like the contract's documents: what a consumer owes is positive, and what a producer gets."""

    entry: LedgerEntry
    amount: Decimal
    balance: Decimal

    @property
    def name(self) -> str:
        """Of the references, only a document's number means something to a customer."""
        return str(self.entry) if self.entry.invoice_id else self.entry.name


def lines_of(contract: Contract) -> list[Line]:
    """Oldest first, each with the balance after it."""
    entries = list(contract.entries.named().order_by("day", "pk"))
    amounts = [-entry.amount if produces(contract) else entry.amount for entry in entries]
    return [Line(*each) for each in zip(entries, amounts, accumulate(amounts), strict=True)]


def claims_elsewhere(contract: Contract) -> dict[str, object]:
    """For `_claims.html`: what is owed although we do not ask for it ourselves."""
    return {
        "handovers": contract.handovers.running().order_by("pk"),
        "written_off": -total(entry.amount for entry in write_offs.standing([contract.pk])),
    }
