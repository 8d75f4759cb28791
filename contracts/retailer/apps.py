from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class RetailerConfig(AppConfig):
    name = "contracts.retailer"
    verbose_name = _("Retailer")
