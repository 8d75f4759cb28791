"""allauth's forms without placeholders, and with labels that say “Sie” in German as the site does."""

from typing import Any

from allauth.account import forms as account
from allauth.account.adapter import get_adapter
from django import forms
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.users.models import User

PASSWORD_RULES = _("At least 8 characters, not only digits, and not a common password.")
LABELS = {
    "login": _("E-mail address"),
    "email": _("E-mail address"),
    "password": _("Password"),
    "oldpassword": _("Present password"),
    "password1": _("New password"),
    "password2": _("New password again"),
}


class Plain(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, field in self.fields.items():
            field.label = LABELS.get(name, field.label)
            field.help_text = PASSWORD_RULES if name == "password1" else ""
            field.widget.attrs.pop("placeholder", None)

    def add_error(self, field: str | None, error: Any) -> None:
        if field == "password2" and not isinstance(error, ValidationError):
            error = gettext("The two passwords differ.")
        super().add_error(field, error)


class LoginForm(Plain, account.LoginForm): ...


class ReauthenticateForm(Plain, account.ReauthenticateForm): ...


class ResetPasswordForm(Plain, account.ResetPasswordForm): ...


class ResetPasswordKeyForm(Plain, account.ResetPasswordKeyForm): ...


class ChangePasswordForm(Plain, account.ChangePasswordForm): ...


class FirstPasswordForm(account.PasswordVerificationMixin, Plain):
    password1 = forms.CharField(strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"}))
    password2 = forms.CharField(strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"}))

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user

    def clean_password1(self) -> str:
        password: str = self.cleaned_data["password1"].strip()  # as the login form reads it
        validate_password(password, self.user)
        return password

    def clean_password2(self) -> str:
        return str(self.cleaned_data["password2"]).strip()


class PasswordAgainForm(forms.Form):
    """For changes that whoever finds an open session must not make. Wrong tries count as failed logins."""

    password = forms.CharField(
        label=_("Your password"),
        help_text=_("To be sure that it is you."),
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user
        self.fields["password"] = self.fields.pop("password")

    def clean_password(self) -> None:
        if not get_adapter().reauthenticate(self.user, self.cleaned_data["password"]):
            raise ValidationError(gettext("This is not your password."))
