"""The billing engine: facts in, invoice lines out. No Django, no database, no clock."""
