"""Customers, contracts, their dated terms and mandates, and who may sign what."""
