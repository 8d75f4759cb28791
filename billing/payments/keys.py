"""How the keys of this app's ledger entries begin, where their kind alone does not tell them apart."""

from billing.invoicing.models import ledger

TRANSFER = "bank:"
CASH = "cash:"
BANK_CHARGE = ledger.BANK_CHARGE
ORDER = "order:"
GOODWILL = "goodwill:"
GOODWILL_BACK = ledger.GOODWILL_BACK
MANUAL_CHARGE = ledger.MANUAL_CHARGE


def order_id(key: str) -> str:
    """The end-to-end ID in the key of an order's entry."""
    return key.split(":")[1]
