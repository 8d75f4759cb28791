"""Money: invoices and the ledger, payments, and the books."""
