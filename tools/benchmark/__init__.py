"""Measures the product on an invented book of contracts."""
