from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PortalConfig(AppConfig):
    name = "web.portal"
    verbose_name = _("Customer portal")
