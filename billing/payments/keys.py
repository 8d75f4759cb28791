"""How the keys of this app's ledger entries begin, where their kind alone does not tell them apart."""

TRANSFER = "bank:"
CASH = "cash:"
BANK_CHARGE = "charge:"
ORDER = "order:"
