from django.apps import AppConfig
from django.contrib.admin.apps import AdminConfig
from django.utils.translation import gettext_lazy as _


class OfficeConfig(AppConfig):
    name = "web.office"
    verbose_name = _("Back office")

    def ready(self) -> None:
        from django.contrib.admin.templatetags import admin_list

        from web.office.django_texts import yes_or_no

        vars(admin_list)["_boolean_icon"] = yes_or_no  # Django has no hook for it


class BackOfficeConfig(AdminConfig):
    default_site = "web.office.site.BackOffice"
