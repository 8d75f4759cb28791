"""The sales partners' benefits, kept apart from the supplier's invoices."""
