"""Money, periods, identifiers and people's tables. No Django."""
