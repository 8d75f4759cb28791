"""How the keys of this app's ledger entries begin, where their kind alone does not tell them apart."""

from billing.invoicing.models import ledger

TRANSFER = "bank:"
CASH = "cash:"
BANK_CHARGE = ledger.BANK_CHARGE
ORDER = "order:"
