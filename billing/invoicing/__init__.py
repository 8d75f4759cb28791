"""Bill runs, holds, invoices, instalments, corrections and the ledger."""
