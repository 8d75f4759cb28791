from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class DocumentsConfig(AppConfig):
    name = "contracts.document_store"
    label = "documents"
    verbose_name = _("Documents")
