"""Sharing groups and their allocation."""
