from typing import Any

from django.conf import settings
from django.contrib.auth.backends import ModelBackend


class Backend(ModelBackend):
    """In production the demo's logins neither sign in nor keep a session."""

    # allauth writes the class's path into the session, where it must match AUTHENTICATION_BACKENDS.
    __module__ = "zaehlwerk.users.backends"

    def user_can_authenticate(self, user: Any) -> bool:
        return super().user_can_authenticate(user) and not (user.is_demo and settings.HTTPS)
