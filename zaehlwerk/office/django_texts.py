"""Texts of Django's own that the catalogue words differently, for Austria and for one vocabulary."""

from django.utils.translation import gettext_noop

TEXTS = [
    gettext_noop("January"),
    gettext_noop("Save and continue editing"),
    gettext_noop("Save and add another"),
    gettext_noop("Save as new"),
]
