from datetime import datetime
from typing import Any

from allauth.account import admin as address_admin
from allauth.account.models import EmailAddress
from allauth.mfa import admin as factor_admin
from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import FilteredSelectMultiple
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import AdminPasswordChangeForm
from django.contrib.auth.models import Group, Permission
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import BaseAdmin, column
from contracts.users.models import User
from web.office.roles import LABELS

_VERBS = {
    "view": pgettext_lazy("right", "see"),
    "add": pgettext_lazy("right", "add"),
    "change": pgettext_lazy("right", "change"),
    "delete": pgettext_lazy("right", "delete"),
}
_FACTORS = {"totp": _("authenticator app"), "recovery_codes": _("recovery codes")}

# The libraries' own pages are partly English, and one shows each second factor's secret.
admin.site.unregister([Group, EmailAddress, Authenticator])
Authenticator._meta.verbose_name = _("second factor")
Authenticator._meta.verbose_name_plural = _("second factors")


def _role_name(name: str) -> str:
    return str(LABELS.get(name, name))


def _day(moment: datetime) -> str:
    return formats.short_date(timezone.localdate(moment))


class _RoleFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[tuple[Any, Any]]:
        return [(group.pk, _role_name(group.name)) for group in Group.objects.order_by("pk")]


class _RightsField(forms.ModelMultipleChoiceField[Permission]):
    def label_from_instance(self, obj: Permission) -> str:
        model, (verb, _bar, rest) = obj.content_type.model_class(), obj.codename.partition("_")
        if model is None or rest != model._meta.model_name or verb not in _VERBS:
            return str(dict(model._meta.permissions if model else ()).get(obj.codename, obj.name))
        return f"{capfirst(model._meta.verbose_name_plural)}: {_VERBS[verb]}"


class RolesField(forms.ModelMultipleChoiceField[Group]):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, obj: Group) -> str:
        return _role_name(obj.name)


class _PasswordForm(AdminPasswordChangeForm):  # type: ignore[type-arg]
    """Without the choice of having no password, since there is no other way to sign in."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.pop("usable_password", None)


@admin.register(User)
class UserAdmin(BaseAdmin[User], auth_admin.UserAdmin[User]):
    list_display = ["email", "name", "is_staff", "is_active", "last_login"]
    list_filter = ["is_staff", "is_active", ("groups", _RoleFilter)]
    search_fields = ["email", "name"]
    ordering = ["email"]
    filter_horizontal = []
    change_password_form = _PasswordForm
    readonly_fields = ["new_password", "last_login", "date_joined"]
    fieldsets = [
        (None, {"fields": ["email", "name", "new_password", "last_login", "date_joined"]}),
        (_("Rights"), {"fields": ["is_active", "is_staff", "groups", "is_superuser"]}),
    ]
    add_fieldsets = [(None, {"fields": ["email", "name", "password1", "password2", "is_staff", "groups"]})]

    @admin.display(description=_("Password"))
    def new_password(self, user: User) -> str:
        url = reverse("admin:auth_user_password_change", args=[user.pk])
        return format_html('<a href="{}">{}</a>', url, _("Set a new password"))

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return RolesField(Group.objects.order_by("pk"), label=_("Roles"), required=False)

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        """A new login with a role is meant for the back office, even if the box for that was missed."""
        if not change and form.cleaned_data["groups"]:
            obj.is_staff = True
        super().save_model(request, obj, form, change)


@admin.register(Group)
class _GroupAdmin(BaseAdmin[Group]):
    list_display = ["role"]
    search_fields = ["name"]
    ordering = ["name"]

    role = column("name", _("name"), _role_name)

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        rights = Permission.objects.select_related("content_type").exclude(codename__contains="historical")
        widget = FilteredSelectMultiple(_("Rights"), is_stacked=False)
        return _RightsField(rights, label=_("Rights"), required=False, widget=widget)

    def has_delete_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return not (obj and obj.name in LABELS) and super().has_delete_permission(request, obj)

    def page_context(self, request: HttpRequest, target: Group) -> dict[str, Any]:
        return {"title": _role_name(target.name)}

    def history_context(self, request: HttpRequest, row: Group) -> dict[str, Any]:
        return {"title": gettext("History: %s") % _role_name(row.name)}


@admin.register(EmailAddress)
class _AddressAdmin(BaseAdmin[EmailAddress], address_admin.EmailAddressAdmin):
    list_select_related = ["user"]


@admin.register(Authenticator)
class _FactorAdmin(BaseAdmin[Authenticator], factor_admin.AuthenticatorAdmin):
    """Deleting one lets a user who has lost their phone set up another."""

    list_display = fields = readonly_fields = ("login", "kind", "set_up", "last_used")
    list_filter = ()
    list_select_related = ["user"]
    search_fields = ["user__email", "user__name"]

    login = column("user", _("login"), str)
    kind = column("type", _("kind"), lambda kind: str(_FACTORS.get(kind, kind)))
    set_up = column("created_at", _("set up on"), _day)
    last_used = column("last_used_at", _("last used on"), _day)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Authenticator | None = None) -> bool:
        return False
