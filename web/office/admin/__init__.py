"""The staff's pages for the apps that the back office ties together. The others bring their own."""

from web.office.admin import (
    catalogue,
    contracts,
    customers,
    dry_runs,
    holds,
    invoices,
    ledger,
    market,
    metering,
    price_versions,
    rates,
    runs,
    users,
)

__all__ = [
    "catalogue",
    "contracts",
    "customers",
    "dry_runs",
    "holds",
    "invoices",
    "ledger",
    "market",
    "metering",
    "price_versions",
    "rates",
    "runs",
    "users",
]
