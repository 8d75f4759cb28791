"""Fits django-allauth to the site: no registration, our words, and mails that never fail a page."""

import time
from typing import Any

from allauth.account import app_settings
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.core import context as current
from allauth.mfa.adapter import DefaultMFAAdapter
from django.contrib import messages
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.retailer.brands import current_brand
from contracts.users.middleware import needs_second_factor
from contracts.users.models import User
from web import mails

# By the name of allauth's template, both for the mail and for the message on the page.
NEWS = {
    "password_changed": _("Your password has been changed."),
    "password_reset": _("Your password has been changed."),
    "totp_activated": _("Your second factor is on."),
    "totp_deactivated": _("Your second factor is off."),
    "recovery_codes_generated": _("You have new recovery codes. Any earlier ones no longer work."),
    "logged_out": _("You are signed out."),
}
_SETTING_UP = ("mfa_activate_totp", "mfa_view_recovery_codes")
_TOO_MANY = _("Too many attempts. Please wait a few minutes.")
_WRONG_PASSWORD = _("This is not your password.")


class AccountAdapter(DefaultAccountAdapter):
    error_messages = DefaultAccountAdapter.error_messages | {
        "email_password_mismatch": _("The e-mail address or the password is wrong."),
        "enter_current_password": _WRONG_PASSWORD,
        "incorrect_password": _WRONG_PASSWORD,
        "rate_limited": _TOO_MANY,
        "too_many_login_attempts": _TOO_MANY,
    }

    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def is_reauthentication_required(self, *, app: str, **kwargs: Any) -> bool:
        """Not of staff who are sent to set up their second factor right after typing their password."""
        request = current.request
        is_setting_up = request.resolver_match and request.resolver_match.view_name in _SETTING_UP
        if is_setting_up and needs_second_factor(request.user):
            since = time.time() - app_settings.REAUTHENTICATION_TIMEOUT
            records = get_authentication_records(request, request.user)
            if [(each["method"], each["at"] > since) for each in records] == [("password", True)]:
                return False
        return bool(super().is_reauthentication_required(app=app, **kwargs))

    def get_login_redirect_url(self, request: HttpRequest) -> str:
        return reverse("admin:index" if request.user.is_staff else "portal:home")

    def get_password_change_redirect_url(self, request: HttpRequest) -> str:
        return self.get_login_redirect_url(request)

    def get_reset_password_from_key_url(self, key: str) -> str:
        return mails.link_to("account_reset_password_from_key", *key.split("-", 1))

    def add_message(
        self, request: HttpRequest, level: int, message_template: str | None = None, *args: Any, **kwargs: Any
    ) -> None:
        if text := NEWS.get(_occasion(message_template or "")):
            messages.add_message(request, level, text)

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        occasion, subject = _occasion(template_prefix), gettext("Your login at %s") % current_brand().name
        if occasion == "password_reset_key":
            paragraphs = [
                gettext("This link lets you choose a new password. It works once, for two hours:"),
                context["password_reset_url"],
                gettext("If you did not ask for it, you need do nothing."),
            ]
            mails.send_unrecorded(email, subject, paragraphs)
        elif occasion == "unknown_account":
            # Sent in the same way, so that the time taken does not tell who has a login.
            text = gettext("This address has no login. If you are our customer, ask us for an invitation.")
            mails.send_unrecorded(email, subject, [text])
        else:
            warning = gettext("If this was not you, please get in touch with us at once.")
            mails.queue([email], subject, [str(NEWS[occasion]), warning])

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        """Without the host, so that each of the site's names and ports does not get attempts of its own."""
        return str(credentials.get("email", "")).lower()


class SecondFactorAdapter(DefaultMFAAdapter):
    error_messages = DefaultMFAAdapter.error_messages | {
        "cannot_delete_authenticator": _("Staff must keep their second factor."),
        "incorrect_code": _("This code is wrong or too old."),
    }

    def get_totp_issuer(self) -> str:
        return current_brand().name

    def can_delete_authenticator(self, authenticator: Any) -> bool:
        user: User = authenticator.user
        return not needs_second_factor(user)


def _occasion(template: str) -> str:
    return template.rpartition("/")[2].removesuffix(".txt")
