"""Upkeep, the demo and the benchmark: what is run from the command line around the product."""
