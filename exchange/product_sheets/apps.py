from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SheetsConfig(AppConfig):
    name = "exchange.product_sheets"
    label = "sheets"
    verbose_name = _("Product sheets")
