"""Customers, contracts and billing for an Austrian household energy retailer."""
