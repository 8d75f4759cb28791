"""How the keys of this app's ledger entries begin."""

AGENCY = "agency:"
TRANSFER = "transfer:"
TO_OTHER_SUPPLIER = "supplier-transfer:"
