"""Readers that turn other people's files into plain values. No Django, no database."""
