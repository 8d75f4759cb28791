"""Signing in, for staff and customers alike, on django-allauth."""
