from collections.abc import Callable
from typing import Any

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin

from contracts.users.models import User

OPEN_WITHOUT_SECOND_FACTOR = {"mfa_activate_totp", "account_reauthenticate", "account_logout", "set_language"}


class StaffSecondFactorMiddleware(MiddlewareMixin):
    """Until staff have a second factor, every page leads to setting one up."""

    def process_view(self, request: HttpRequest, view: Callable[..., Any], *_: Any) -> HttpResponse | None:
        if request.resolver_match and request.resolver_match.view_name in OPEN_WITHOUT_SECOND_FACTOR:
            return None
        user = request.user
        if needs_second_factor(user):
            apps = Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP)
            return None if apps.exists() else redirect("mfa_activate_totp")
        return None


def needs_second_factor(user: User | AnonymousUser) -> bool:
    return settings.STAFF_NEED_SECOND_FACTOR and isinstance(user, User) and user.is_staff and not user.is_demo
