"""Meter values: portal exports, market messages and the product's own file."""
