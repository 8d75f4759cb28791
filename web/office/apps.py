from django.apps import AppConfig
from django.contrib.admin.apps import AdminConfig
from django.utils.translation import gettext_lazy as _


class OfficeConfig(AppConfig):
    name = "web.office"
    verbose_name = _("Back office")


class BackOfficeConfig(AdminConfig):
    default_site = "web.office.site.BackOffice"
