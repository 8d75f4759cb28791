"""Renders documents as PDF and keeps their bytes."""
