from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CorrespondenceConfig(AppConfig):
    name = "exchange.correspondence"
    verbose_name = _("Correspondence")

    def ready(self) -> None:
        from contracts.document_store import purged
        from exchange.correspondence import account_statements, free_letters
        from exchange.correspondence.billing_documents import register_kinds

        register_kinds()
        purged.register_kind()
        free_letters.register_kinds()
        account_statements.register_kind()
