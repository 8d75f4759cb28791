"""The sheets that describe each tariff, made from the catalogue."""
