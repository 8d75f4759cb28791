"""Texts of Django's own that the catalogue words differently, or that Django leaves in English."""

from django.utils.translation import gettext_noop

TEXTS = [
    gettext_noop("January"),
    gettext_noop("Save and continue editing"),
    gettext_noop("Save and add another"),
    gettext_noop("Save as new"),
    gettext_noop("Changes"),
    gettext_noop("Reset password"),
    gettext_noop("Set password"),
    gettext_noop("Raw passwords are not stored, so there is no way to see the user’s password."),
    gettext_noop("After you’ve created a user, you’ll be able to edit more user options."),
]
