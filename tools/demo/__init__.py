"""Fictional households and their two years."""
