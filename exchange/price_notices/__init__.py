"""Tells customers of new prices and of guarantees that end."""
