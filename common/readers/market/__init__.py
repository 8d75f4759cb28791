"""Prices, temperatures and load profiles."""
