"""The catalogue: suppliers, tariffs, prices, grid fees, levies and market series."""
