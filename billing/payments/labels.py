"""Ledger entries in the words of a page."""

import re

from django.utils.translation import gettext

from billing.invoicing.models import LedgerEntry
from billing.payments import returns

_OF_AN_ORDER = re.compile(r"\S+-\d{6}-[0-9A-F]{10}-\d{6}(?: (?P<reason>.+))?")


def entry_label(entry: LedgerEntry) -> str:
    """Without an order's end-to-end ID, and with a return's reason in words."""
    if not (found := _OF_AN_ORDER.fullmatch(entry.reference)):
        return str(entry)
    if found["reason"]:
        return f"{entry.name}: {returns.described(found['reason'])}"
    return gettext("Payment by direct debit") if entry.kind == LedgerEntry.Kind.PAYMENT else entry.name
