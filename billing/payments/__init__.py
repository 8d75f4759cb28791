"""SEPA orders, bank statements, payment plans and dunning."""
