"""The staff's pages for the apps that the back office ties together. The others bring their own."""

from web.office.admin import catalogue, contracts, customers, invoices, ledger, market, metering, runs, users

__all__ = ["catalogue", "contracts", "customers", "invoices", "ledger", "market", "metering", "runs", "users"]
